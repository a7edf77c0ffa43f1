"""The figures of a study. matplotlib is imported when one is drawn, and pyplot never is."""

from gridetp.study.figures.agreement import one_to_one, ranking
from gridetp.study.figures.calendars import gaps, sowing_calendar
from gridetp.study.figures.charts import balance_chart, energy_balance, rain_and_et, series
from gridetp.study.figures.files import file_stem, save
from gridetp.study.figures.mapping import maps

__all__ = [
    "balance_chart",
    "energy_balance",
    "file_stem",
    "gaps",
    "maps",
    "one_to_one",
    "rain_and_et",
    "ranking",
    "save",
    "series",
    "sowing_calendar",
]
