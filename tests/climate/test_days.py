"""Hours into local days. Expected values are counted by hand, or made with pandas and a model sun."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from gridetp import InputError, notes
from gridetp.climate.days import to_days
from gridetp.climate.periods import totals

NAN = np.nan
UNITS = {"tas": "degC", "tasmax": "degC", "pr": "mm", "rsds": "kJ m-2", "uas": "m s-1", "vas": "m s-1"}


def hourly(start="2022-01-01 04:00", freq="h", calendar="standard", coords=None, **variables):
    count = len(next(iter(variables.values())))
    time = xr.date_range(start, periods=count, freq=freq, calendar=calendar)
    return xr.Dataset(
        {
            name: ("time", np.array(values, float), {"units": UNITS[name]})
            for name, values in variables.items()
        },
        {"time": time, **({"lat": -20.0, "lon": -45.0} if coords is None else coords)},
    )


def clear_sky(lat, day, hours=range(1, 25)):
    """kJ m-2 in the hours that end at these mean solar times, summed by the minute; blank at night."""
    declination, b = 0.409 * np.sin(2 * np.pi * day / 365 - 1.39), 2 * np.pi * (day - 81) / 364
    correction = 0.1645 * np.sin(2 * b) - 0.1255 * np.cos(b) - 0.025 * np.sin(b)
    angle = np.radians(15 * (np.array(hours)[:, None] - (np.arange(60) + 0.5) / 60 + correction - 12))
    lat = np.radians(lat)
    height = np.sin(lat) * np.sin(declination) + np.cos(lat) * np.cos(declination) * np.cos(angle)
    energy = 3000 * height.clip(0).mean(axis=1)
    return np.where(energy > 0, energy, NAN)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_day_at_utc_minus_3_runs_from_04_to_03(calendar):
    days = to_days(hourly("2022-01-01", calendar=calendar, tas=np.arange(72) / 2, pr=np.ones(72)))
    assert days.time.dt.day.values.tolist() == [1, 2, 3] and days.time.step == "day"
    np.testing.assert_array_equal(days.tasmin, [2, 14, NAN])
    np.testing.assert_array_equal(days.tasmax, [13.5, 25.5, NAN])
    np.testing.assert_array_equal(days.tas, [7.75, 19.75, NAN])
    np.testing.assert_allclose(days.pr, [24, 24, NAN])
    assert (days.pr.units, days.pr.min_hours, days.tas.min_hours) == ("mm d-1", 24, 22)


def test_the_offset_overrules_the_longitude_and_a_local_clock_needs_neither():
    tas = np.arange(48.0)
    assert to_days(hourly(tas=tas, coords={"lon": -45.0, "utc_offset": -4})).tasmin[0] == 1
    local = hourly("2022-01-01 01:00", tas=tas, coords={})
    with pytest.raises(InputError, match="--utc-offset"):
        to_days(local)
    local.time.attrs["clock"] = "local"
    assert to_days(local).tasmin.values.tolist() == [0, 24]
    with pytest.raises(InputError, match="from -12 to 14"):
        to_days(hourly(tas=tas, coords={"utc_offset": -180}))


def test_each_cell_has_its_own_day():
    lon = np.array([0, 100, 179, 181, 315.0])
    climate = hourly("2022-01-01", tas=np.arange(120) / 4, coords={}).expand_dims(lon=lon, axis=1)
    first_hours = to_days(climate).tasmin.sel(time="2022-01-03") * 4
    assert first_hours.values.tolist() == [49, 42, 37, 61, 52]


def test_a_day_needs_22_hours_and_rain_needs_all():
    values = np.ones(72)
    values[[3, 4, 30, 31, 32]] = NAN
    climate = hourly(tas=values, pr=values)
    for data in (climate, climate.dropna("time")):
        days = to_days(data, completeness=True)
        np.testing.assert_array_equal(days.tas, [1, NAN, 1])
        np.testing.assert_allclose(days.pr, [NAN, NAN, 24])
        np.testing.assert_allclose(days.tas_completeness, [22 / 24, 21 / 24, 1])
    assert to_days(climate, min_hours=21).tas.values.tolist() == [1, 1, 1]
    np.testing.assert_allclose(to_days(climate, gaps="scale").pr, [24, NAN, 24])
    np.testing.assert_array_equal(to_days(climate, gaps="strict").tas, [NAN, NAN, 1])


@pytest.mark.parametrize("hours", [3, 6])
def test_a_day_needs_all_its_3_or_6_hourly_readings(hours):
    values = np.ones(48 // hours)
    values[-2] = NAN
    with notes.collecting() as log:
        days = to_days(hourly("2022-01-01 06:00", f"{hours}h", tas=values, pr=values))
    np.testing.assert_array_equal(days.tas, [1, NAN])
    np.testing.assert_allclose(days.pr, [24 / hours, NAN])
    assert f"{hours} hours apart" in log.notes[0]


@pytest.mark.parametrize("lat", [-20.0, 45.0, -80.0])
def test_night_blanks_are_zero_and_daytime_blanks_are_gaps(lat):
    sun = clear_sky(lat, 1)
    whole, place = np.nansum(sun) / 1000, {"lat": lat, "lon": -45.0}
    for lost in ([], [8], [9, 15], [11], [10, 11, 12], list(range(24))):
        broken = sun.copy()
        broken[lost] = NAN
        share = np.nansum(broken) / np.nansum(sun)
        day = to_days(hourly(rsds=broken, coords=place), completeness=True)
        assert day.rsds_completeness.item() == pytest.approx(share, abs=1e-4)
        np.testing.assert_allclose(day.rsds, whole if share >= 0.9 else NAN, rtol=1e-4)


def test_polar_night_is_dark_not_missing():
    assert to_days(hourly(rsds=np.full(24, NAN), coords={"lat": 80.0, "lon": -45.0})).rsds.item() == 0


def test_impossible_hours_are_counted_once_and_left_out():
    tas = np.full(96, 20.0)
    tas[[5, 25, 26, 50]] = -9999
    climate = hourly(tas=tas, coords={}).expand_dims(lon=[-45.0, -100.0]).chunk(time=24)
    with notes.collecting() as log:
        days = to_days(climate).compute()
    assert days.tasmin[0].values.tolist() == [20] * 4
    assert log.counts("impossible") == {"tas": 6 + 2}


def test_wind_is_a_speed_before_it_is_a_mean_and_measured_extremes_are_kept():
    days = to_days(hourly(uas=[3, -3] * 12, vas=[4, -4] * 12, tas=[20] * 24, tasmax=[21] * 23 + [25]))
    assert (days.sfcWind.item(), days.tasmax.item(), days.tasmin.item()) == (5, 25, 20)
    assert "uas" not in days


def test_days_pass_through():
    daily = hourly(freq="D", tas=[20, 21])
    assert to_days(daily) is daily


def test_a_dead_gauge_is_never_a_dry_month():
    rain = np.zeros(24 * 90)
    rain[: 24 * 31], rain[24 * 40] = NAN, NAN
    with notes.collecting() as log:
        np.testing.assert_array_equal(totals(hourly(pr=rain).pr.chunk(time=500), "month"), [NAN, NAN, 0])
    assert log.counts("recoverable") == {"pr": 1}


@settings(max_examples=15)
@given(st.permutations(["time", "lat", "lon"]), st.integers(7, 200), st.integers(1, 4))
def test_any_order_and_chunking_give_the_same_bits(order, steps, cells):
    random = np.random.default_rng(3)
    values = np.where(random.random((200, 2, 4)) < 0.04, NAN, random.uniform(0, 30, (200, 2, 4))).astype("f4")
    climate = xr.Dataset(
        {name: (("time", "lat", "lon"), values, {"units": UNITS[name]}) for name in ("tas", "rsds")},
        {"time": pd.date_range("2020-02-25", periods=260, freq="h").delete(range(90, 150))},
    ).assign_coords(lat=[-30.0, 60.0], lon=[-170.0, -45.0, -40.0, 120.0])
    days = to_days(climate.transpose(*order).chunk(time=steps, lon=cells))
    assert days.rsds.dtype == "f4" and list(days.rsds.dims) == order
    xr.testing.assert_identical(days.transpose("time", "lat", "lon").compute(), to_days(climate))


def test_lazy_even_where_the_coordinates_are(no_compute):
    climate = hourly(rsds=np.tile(clear_sky(-20, 1), 3), coords={}).expand_dims(y=1, x=2)
    climate = climate.assign_coords(lat=(("y", "x"), [[-20.0, -20]]), lon=(("y", "x"), [[-45.0, -45]]))
    with no_compute():
        days = to_days(climate.chunk(time=30, x=1))
    xr.testing.assert_identical(days.compute().dropna("time"), to_days(climate))
