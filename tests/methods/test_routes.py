"""Inputs derived from whatever is there, against FAO-56's worked examples and NumPy."""

import json

import numpy as np
import pytest
import xarray as xr
from weather_cases import day_b, generated, maricopa, maricopa_table, saturation, station, table

import gridetp
from gridetp import InputError, notes

VAPOUR = 0.6 * (saturation(30.0) + saturation(18.0)) / 2  # Day B's
PRESSURE = 101.3 * ((293 - 0.0065 * 1160) / 293) ** 5.26
RATIO = (18 / 27.086 - 0.25) / 0.5
AT_10_M = 2 * np.log(67.8 * 10 - 5.42) / 4.87


def fao56(climate, **options):
    return gridetp.etp(climate, "fao56", **options)


def routes(result):
    return json.loads(result.attrs["routes"])


@pytest.mark.parametrize(
    ("what", "route", "changes"),
    [
        ("humidity", "vp", {"vp": VAPOUR, "tdps": 5, "hurs": 20}),
        ("humidity", "tdps", {"tdps": 237.3 / (17.27 / np.log(VAPOUR / 0.6108) - 1), "huss": 0.001}),
        ("humidity", "twet", {"twet": 19, "tdry": 19 + (saturation(19.0) - VAPOUR) / (0.0008 * PRESSURE)}),
        ("humidity", "huss", {"huss": 0.622 * VAPOUR / (PRESSURE - 0.378 * VAPOUR), "hurs": 20}),
        ("humidity", "hursmax and hursmin", {"hursmax": 60, "hursmin": 60, "hurs": 20}),
        ("radiation", "rsds", {"sund": 1}),
        ("radiation", "sund", {"rsds": None, "sund": RATIO * 11.148, "sunshine_ratio": 0.1}),
        ("radiation", "sunshine_ratio", {"rsds": None, "sunshine_ratio": RATIO, "rss": 1, "rls": -1}),
        ("wind", "sfcWind", {"sfcWind": AT_10_M, "wind_height": 10}),
        (
            "wind",
            "uas and vas",
            {"sfcWind": None, "uas": -0.6 * AT_10_M, "vas": 0.8 * AT_10_M, "wind_height": 10},
        ),
        ("pressure", "ps", {"ps": PRESSURE, "elevation": None}),
    ],
)
def test_each_route_gives_day_b(what, route, changes):
    result = fao56(day_b(**changes))
    assert result.item() == pytest.approx(4.058, abs=0.0006)
    assert routes(result)[what] == route


@pytest.mark.parametrize("changes", [{"rnet": 13.28}, {"rsds": None, "rss": 17.0, "rls": -3.72}])
def test_measured_net_radiation_as_in_example_18(changes):
    uccle = {"tasmax": 21.5, "tasmin": 12.3, "vp": 1.409, "sfcWind": 2.078, "elevation": 100, "rsds": 1}
    values = {name: each for name, each in (uccle | changes).items() if each is not None}
    assert fao56(station("2001-07-06", **values)).item() == pytest.approx(3.88, abs=0.005)


@pytest.mark.parametrize(
    "ra", [27.086, "27.086", "11.0555 mm/day", xr.DataArray(27.086 / 0.0864, attrs={"units": "W m-2"})]
)
def test_ra_and_daylength_may_be_options_in_any_unit(ra):
    climate = day_b(lat=None, rsds=None, sund=RATIO * 11.148)
    assert fao56(climate, ra=ra, daylength="668.88 min").item() == pytest.approx(4.058, abs=0.0006)


def test_a_station_whose_first_day_is_missing_keeps_its_route():
    climate = generated(days=5).assign(vp=lambda data: xr.full_like(data.tas, 0.5).assign_attrs(units="kPa"))
    climate["vp"][0, 1] = climate["vp"][:, 2] = np.nan
    result = fao56(climate)
    np.testing.assert_array_equal(result[:, :2], fao56(climate.drop_vars("hurs"))[:, :2])
    np.testing.assert_array_equal(result[:, 2], fao56(climate.drop_vars("vp"))[:, 2])


def test_the_site_may_be_given_as_keywords():
    bare = day_b(sfcWind=AT_10_M, lat=None, elevation=0)
    result = fao56(bare.isel(time=0), lat=-15.8, elevation="1.16 km", wind_height=10)
    assert result.shape == () and result.item() == pytest.approx(4.058, abs=0.0006)
    climate = generated(days=3)
    assert fao56(climate.drop_vars("lat"), lat=climate.lat).equals(fao56(climate))
    with pytest.raises(InputError, match="not on the input's own coordinates"):
        fao56(climate, elevation=climate.elevation[:2])


def test_whole_numbers_leave_float32_as_it_is():
    climate = day_b().astype("f4")
    assert fao56(climate.assign(hurs=climate.hurs.astype("i2"))).dtype == "f4"


def test_wind_with_no_height_in_a_dataset_is_at_10_m():
    assert fao56(day_b(sfcWind=AT_10_M).drop_vars("wind_height")).item() == pytest.approx(4.058, abs=0.0006)


@pytest.mark.parametrize("chunks", [None, {"station": 1}])
def test_routes_are_taken_station_by_station(chunks):
    first, second = day_b(vp=VAPOUR, hurs=20), day_b(vp=np.nan)
    climate = xr.concat([first, second, day_b(vp=np.nan, hurs=np.nan)], "station")
    result = fao56(climate.chunk(chunks) if chunks else climate)
    np.testing.assert_allclose(result.values.ravel(), [4.058, 4.058, np.nan], atol=0.0006)


def test_a_gap_in_the_first_route_stays_a_gap_unless_estimating():
    climate = xr.concat(
        [day_b(vp=VAPOUR), day_b(vp=np.nan).assign_coords(time=[np.datetime64("2001-07-16")])], "time"
    )
    assert fao56(climate).isnull().values.tolist() == [False, True]
    filled = fao56(climate, estimate_missing=True)
    assert filled.notnull().all() and meanings(filled) == [[], ["humidity_from_other_route"]]


def meanings(result):
    flag = result[f"{result.name}_estimated"]
    names = dict(zip(flag.flag_masks, flag.flag_meanings.split(), strict=True))
    return [[name for mask, name in names.items() if value & mask] for value in flag.values.ravel()]


@pytest.mark.parametrize(
    ("lost", "stand_in", "flag"),
    [
        ("sfcWind", {"sfcWind": 2}, "wind_assumed"),
        ("hurs", {"tdps": 18}, "humidity_from_minimum_temperature"),
        ("rsds", {"rsds": 0.16 * 12**0.5 * 27.086}, "radiation_from_temperature_range"),
    ],
)
@pytest.mark.parametrize("absence", [None, np.nan])
def test_fao56s_estimates_are_flagged(lost, stand_in, flag, absence):
    result = fao56(day_b(**{lost: absence}), estimate_missing=True)
    assert result.item() == pytest.approx(fao56(day_b(**stand_in)).item(), abs=1e-4)
    assert meanings(result) == [[flag]]
    if absence is None:
        with pytest.raises(InputError, match="--estimate-missing"):
            fao56(day_b(**{lost: None}))


def test_the_mean_temperature_of_each_method_falls_back_on_the_other():
    assert fao56(day_b(tas=20)).item() == pytest.approx(4.058, abs=0.0006)
    assert routes(gridetp.etp(day_b(tas=20), "turc"))["temperature"] == "tas"
    assert gridetp.etp(day_b(), "turc").item() == gridetp.etp(day_b(tas=24), "turc").item()


def test_the_deficit_is_never_below_zero():
    saturated = gridetp.etp(day_b(vp=4), "penman_open_water", components=True)
    assert saturated.penman_open_water_aerodynamic.item() == 0


def test_the_components_add_up():
    parts = gridetp.etp(generated(), {"e": "penman_open_water"}, components=True, clip_negative=False)
    np.testing.assert_allclose(parts.e_G, 0.95 * generated().rsds / 2.45)
    np.testing.assert_allclose(parts.e_G - parts.e_Rb, parts.e_H)
    np.testing.assert_allclose(parts.e_H - parts.e_K, parts.e, atol=1e-12)
    np.testing.assert_allclose(parts.e_radiative + parts.e_aerodynamic, parts.e, atol=1e-12)


def test_coutos_steps():
    steps = table("published/couto_1992/sete_lagoas_steps.csv")
    climate = gridetp.open_climate("example:sete_lagoas_1984")
    parts = {"both": {}, "calm": {"wind_k": 0}, "dark": {"wind_k": 0, "albedo": 1}}
    methods = {label: {"method": "penman_fao24", **options} for label, options in parts.items()}
    days = (
        gridetp.etp(climate, methods, preset="couto_1992", clip_negative=False)
        .squeeze()
        .isel(time=steps.day - 1)
    )
    # The program truncates TM before it looks up W, which is what remains.
    np.testing.assert_allclose(days.calm, steps.w * steps.rn, atol=0.07)
    np.testing.assert_allclose(days.dark, -steps.w * steps.rnl, atol=0.07)
    np.testing.assert_allclose(
        days.both - days.calm, steps.one_minus_w * steps.fu * steps.vpd_mbar, atol=0.07
    )


def test_radiation_b_at_maricopa():
    climate = maricopa()
    b = gridetp.etp(climate, "radiation_fao24", a=0) / gridetp.etp(climate, "radiation_fao24", a=0, b=1)
    np.testing.assert_allclose(b, maricopa_table().refet_radiation_b, atol=0.005, rtol=0)


def test_penmans_c_at_every_cell_of_table_16():
    cells = table("reference/fao24_table16_penman_c.csv")
    ratio = cells.Uday_over_Unight.values
    climate = station(
        np.datetime64("2001-01-01") + np.arange(len(cells)),
        tas=20,
        vp=1,
        hursmax=cells.RHmax_pct.values,
        sfcWind=cells.Uday_m_s.values * (1 + ratio) / (2 * ratio),
        rsds=cells.Rs_mm_day.values * 2.45,
        ra=40,
        elevation=0,
    )
    options = {"day_night_ratio": xr.DataArray(ratio, {"time": climate.time}), "clip_negative": False}
    c = gridetp.etp(climate, "penman_fao24", c="table", **options) / gridetp.etp(
        climate, "penman_fao24", **options
    )
    np.testing.assert_allclose(c, cells.c, atol=1e-9)


@pytest.mark.parametrize(
    ("surround", "equation"), [("green", "pan_kp_green_fao56"), ("bare", "pan_kp_dry_fao56")]
)
def test_the_pan_regressions(surround, equation):
    terms = table("reference/fao_regressions.csv").query("equation == @equation")
    names = {"u2": 3.0, "F": 50.0, "RHmean": 55.0, "ln": np.log}
    expected = sum(row.coefficient * eval(row.term.replace("^", "**"), names) for row in terms.itertuples())
    climate = station("2001-01-01", evpan=1, hurs=55, sfcWind=3)
    kp = gridetp.etp(climate, "class_a_pan", kp="regression", fetch=50, surround=surround)
    assert kp.item() == pytest.approx(expected)


def test_water_takes_the_airs_temperature_with_a_note():
    with notes.collecting() as log:
        of_air = gridetp.etp(day_b(), "rohwer")
    assert of_air.item() == gridetp.etp(day_b(twater=24), "rohwer").item()
    assert any("twater" in note for note in log.notes)


def test_all_runs_what_it_can_and_says_what_it_left_out():
    with notes.collecting() as log:
        result = gridetp.etp(day_b(rsds=None), "all")
    assert {"hargreaves_samani", "linacre"} <= set(result) and "fao56" not in result
    assert any("fao56" in note and "radiation" in note for note in log.notes)
    assert any("thornthwaite" in note and "twelve" in note for note in log.notes)
