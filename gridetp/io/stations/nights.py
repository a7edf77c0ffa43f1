"""Loggers leave radiation blank at night, just as when the sensor is broken. The sun tells which it is."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridetp import notes
from gridetp.io.stations.overlaps import Floats
from gridetp.io.stations.places import Place
from gridetp.io.stations.stamps import Step

_DARK = math.sin(math.radians(1))  # a sun this low gives less than a pyranometer's own error


def check_noon(radiation: Floats, ends: pd.DatetimeIndex, step: Step, place: Place, local: bool) -> None:
    """Say so if the sun seems to shine at the wrong hours: then the zone or the longitude is wrong."""
    lit = np.flatnonzero(radiation > 0)[:5000]
    if len(lit) * step.days < 3 or step.days > 1 / 8 or not (local or "lon" in place.site):
        return
    hours = (ends.values[lit].astype("M8[m]").astype(np.int64) % 1440) / 60 - 12 * step.days
    solar = hours if local else hours + place.site["lon"] / 15
    mean = np.average(np.exp(1j * np.pi * (solar / 12 - 1)), weights=np.minimum(radiation[lit], 1e7))
    late = float(np.angle(mean)) * 12 / np.pi
    if abs(late) > 2.5 and abs(mean) > 0.6:
        notes.note(
            f"Station {place.code}: radiation peaks {abs(late):.0f} hours {'after' if late > 0 else 'before'} noon. "
            "Check the hours' zone (--var time=COLUMN:UTC) and the longitude, which is negative to the west."
        )


def zero_at_night(
    radiation: Floats,
    recorded: NDArray[np.bool_],
    ends: pd.DatetimeIndex,
    step: Step,
    place: Place,
    local: bool,
) -> None:
    """Put zero in the blanks of those recorded intervals that the sun spends below the horizon."""
    blanks = np.flatnonzero(np.isnan(radiation) & recorded)
    if not blanks.size or np.isnan(radiation).all() or "lat" not in place.site or "lon" not in place.site:
        return
    from gridetp.kernels import sun

    stamps = ends.values[blanks]
    days = (stamps - stamps.astype("M8[Y]")) / np.timedelta64(1, "D")
    day, hour = np.floor(days) + 1, days % 1 * 24 - (place.utc_offset if local else 0)
    hours, lat = step.days * 24, math.radians(place.site["lat"])
    from_noon = np.abs(sun.hour_angle(day, hour - hours / 2, place.site["lon"]))
    nearest_noon = np.maximum(from_noon - hours * math.pi / 24, 0)
    sin_dec = sun.sin_declination(day)
    highest = sun.sin_sun_height(math.sin(lat), math.cos(lat), sin_dec, np.sqrt(1 - sin_dec**2), nearest_noon)
    radiation[blanks[highest < _DARK]] = 0
