"""Daily values from three readings a day, by INMET's rule or by that of Campinas (IAC)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridetp import notes
from gridetp.climate.limits import bounds, check_sample
from gridetp.climate.units import conversion, mend
from gridetp.climate.vocabulary import VARIABLES
from gridetp.io.stations.series import StationSeries


@dataclass(frozen=True)
class Rule:
    """How a network turns its morning, afternoon and evening readings into a day's mean."""

    name: str
    evening_twice: tuple[str, ...]  # the rest take the plain mean
    uses_extremes: bool


INMET = Rule("INMET's rule", ("tas", "tdry", "twet", "tdps", "vp", "hurs"), uses_extremes=True)
CAMPINAS = Rule("the Campinas rule", ("tas", "tdry", "twet"), uses_extremes=False)
RULES = {(12, 18, 24): INMET, (9, 15, 21): INMET, (7, 14, 21): CAMPINAS}  # INMET's in UTC, and at UTC-3
READ_THRICE = ("tas", "tdry", "twet", "tdps", "vp", "hurs", "huss", "sfcWind", "ps", "twater")


def hours_of(index: pd.Index) -> tuple[int, ...] | None:
    """The three hours of a rule, if the stamps fall on them and on no others."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    minutes = index.values.astype("M8[m]").astype(np.int64) % 1440
    if len(set(minutes[:50].tolist())) > 3:
        return None
    present = {(minute or 1440) / 60 for minute in np.unique(minutes).tolist()}
    return next((hours for hours in RULES if present == set(hours)), None)


def daily_if_three_readings(series: StationSeries) -> StationSeries:
    """Days, if the series is of a rule's three hours; else the series as it is."""
    hours = hours_of(series.values.index) if series.step in (None, "hour") else None
    return from_rows(series, hours) if hours else series


def from_rows(series: StationSeries, hours: tuple[int, ...]) -> StationSeries:
    """Days from a row per reading.

    The 24 UTC reading is in the next date's 00:00 row. What is given once a day (the extremes, rain,
    sunshine, INMET's own means) belongs to the date of its row, whatever the hour.
    """
    values = series.values
    dates, hour = values.index.normalize(), values.index.hour
    read_on = dates - pd.to_timedelta((hour == 0).astype(int), "D").as_unit("s")
    once: dict[str, pd.Series] = {}
    thrice: dict[str, list[pd.Series]] = {}
    for name, column in values.items():
        by_date = column.groupby(dates)
        if name in READ_THRICE:
            thrice[name] = [column[hour == each % 24].set_axis(read_on[hour == each % 24]) for each in hours]
        elif name.endswith(("max", "min")):
            once[name] = by_date.max() if name.endswith("max") else by_date.min()
        elif by_date.count().mean() <= 1.5:
            once[name] = by_date.sum(min_count=1)
        else:  # an amount since the reading before
            once[name] = column.groupby(read_on).sum(min_count=3)
    return daily(series, pd.DataFrame(once, index=dates.unique()), thrice, RULES[hours])


def daily(
    series: StationSeries, once: pd.DataFrame, thrice: dict[str, list[pd.Series]], rule: Rule
) -> StationSeries:
    """Days from what is given once a day and what is read three times. A mean needs all three readings.

    Columns of `once` named "<variable> mean" are the publisher's own, and come before ours.
    """
    days = once.copy()
    units, sources, stand_ins = dict(series.units), dict(series.source_names), set()
    read = {
        name: [_possible(series, name, each).reindex(days.index) for each in three]
        for name, three in thrice.items()
    }
    for name, (morning, afternoon, evening) in read.items():
        if name in rule.evening_twice:
            days[name] = (morning + afternoon + 2 * evening) / 4
        else:
            days[name] = (morning + afternoon + evening) / 3
    if dry := next((name for name in ("tdry", "tas") if name in read), None):
        for name in ("tas", "tdry"):
            days[name], units[name], sources[name] = days[dry], units[dry], sources.get(dry, dry)
        extremes = [
            name for name in ("tasmax", "tasmin") if name in days and mend(units[name]) == mend(units[dry])
        ]
        if rule.uses_extremes and len(extremes) == 2:
            highest, lowest = (_possible(series, name, days[name]) for name in extremes)
            days["tas"] = (read[dry][0] + 2 * read[dry][2] + highest + lowest) / 5
        elif rule.uses_extremes and "tas mean" not in days:
            stand_ins.add("tas")
            notes.note(
                "Without Tmax and Tmin, the mean temperature of three readings is (T12 + T18 + 2·T24)/4."
            )
    for published in [name for name in days if name.endswith(" mean")]:
        name, mean = published.removesuffix(" mean"), days.pop(published)
        days[name] = mean.fillna(days[name]) if name in days else mean
        units[name], sources[name] = units.pop(published), sources.pop(published)
    if read:
        notes.note(f"Three readings a day are made into daily means by {rule.name}, which needs all three.")
    return replace(
        series,
        values=days.rename_axis("time"),
        units=units,
        source_names=sources,
        lines=None,
        step="day",
        stand_ins=frozenset(stand_ins),
    )


def _possible(series: StationSeries, name: str, readings: pd.Series) -> pd.Series:
    """An impossible reading must go now: in a mean it could pass for a possible one."""
    where = f"{series.file}, column '{series.source_names.get(name, name)}'"
    check_sample(name, readings.to_numpy(), series.units[name], 1, where)
    how = conversion(name, series.units[name], where)
    low, high, rounding = bounds(name)
    canonical = readings * how.scale + how.offset
    impossible = (canonical < low - rounding) | (canonical > high + rounding)
    if name in READ_THRICE and name in VARIABLES and impossible.any():
        notes.tally(
            "impossible",
            name,
            impossible.sum(),
            (series.file, series.code, readings[impossible].index[0], impossible.sum()),
        )
    return readings.mask(impossible)
