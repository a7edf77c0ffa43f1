"""Small inputs made for these tests, and FAO-56's equations written out apart from gridetp's."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

RECIPES = Path(__file__).parents[2] / "recipes"

# FAO-56 gives 4.058 mm for this day.
DAY_B = """time,tasmax [degC],tasmin [degC],hurs [%],sfcWind [m s-1],rsds [MJ m-2 d-1]
2001-07-15,30,18,60,2,18
2001-07-16,30,18,60,2,18
"""
SITE_B = "--lat -15.8 --elevation 1160 --wind-height 2"


def network(names=("A", "B"), years=2):
    """Daily weather with a wet summer, at stations spread over São Paulo."""
    random, time = np.random.default_rng(1), pd.date_range("2001-01-01", f"{2000 + years}-12-31")
    summer, frames = np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 15) / 365), []
    for name in names:
        high = 27 + 3 * summer + random.normal(0, 1.5, len(time)) + random.normal()
        columns = {
            "station": name,
            "time": time,
            "tasmax [degC]": high,
            "tasmin [degC]": high - random.uniform(8, 13, len(time)),
            "hurs [%]": random.uniform(55, 85, len(time)),
            "sfcWind [m s-1]": random.uniform(1, 3, len(time)),
            "rsds [MJ m-2 d-1]": 16 + 4 * summer + random.uniform(-2, 2, len(time)),
            "pr [mm]": random.exponential(10, len(time)) * (random.random(len(time)) < 0.35 + 0.3 * summer),
            "lat": random.uniform(-24, -20.5),
            "lon": random.uniform(-51, -46),
            "elevation": random.uniform(300, 900),
            "wind_height": 2,
        }
        frames.append(pd.DataFrame(columns).round(dict.fromkeys(list(columns)[2:], 2)))
    return pd.concat(frames, ignore_index=True)


def grid(years=2):
    """Daily temperatures and rain on 3 × 4 cells, one of which is sea."""
    days = network(map(str, range(12)), years)

    def field(column, units):
        values = days[column].to_numpy("f4", copy=True).reshape(3, 4, -1).transpose(2, 0, 1)
        values[:, 0, 3] = np.nan
        return ("time", "lat", "lon"), values, {"units": units}

    return xr.Dataset(
        {
            "tasmax": field("tasmax [degC]", "degC"),
            "tasmin": field("tasmin [degC]", "degC"),
            "pr": field("pr [mm]", "mm d-1"),
        },
        {
            "time": days["time"].unique(),
            "lat": ("lat", [-23.0, -22.0, -21.0], {"units": "degrees_north"}),
            "lon": ("lon", [-50.0, -49.0, -48.0, -47.0], {"units": "degrees_east"}),
        },
    )


def hargreaves(days):
    """FAO-56 equations 21 to 25 and 52, in mm a day."""
    angle, lat = 2 * np.pi * days["time"].dt.day_of_year / 365, np.radians(days["lat"])
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(-np.tan(lat) * np.tan(declination))
    height = sunset * np.sin(lat) * np.sin(declination) + np.cos(lat) * np.cos(declination) * np.sin(sunset)
    ra = 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * height
    high, low = days["tasmax [degC]"], days["tasmin [degC]"]
    return 0.0023 * ((high + low) / 2 + 17.8) * np.sqrt(high - low) * ra / 2.45
