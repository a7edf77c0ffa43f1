"""Figures in English or Portuguese, each a function that returns a matplotlib figure."""

from gridetp.study.figures import (
    balance_chart,
    energy_balance,
    gaps,
    maps,
    one_to_one,
    rain_and_et,
    ranking,
    save,
    series,
    sowing_calendar,
)

__all__ = [
    "balance_chart",
    "energy_balance",
    "gaps",
    "maps",
    "one_to_one",
    "rain_and_et",
    "ranking",
    "save",
    "series",
    "sowing_calendar",
]
