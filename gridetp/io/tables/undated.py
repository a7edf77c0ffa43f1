"""Tables that number their days or months, and leave the year or month to a title or the sheet's name."""

import re
from dataclasses import replace

from gridetp.io.tables.headers import read_header
from gridetp.io.tables.spellings import month_number
from gridetp.io.tables.table import Table
from gridetp.io.tables.text import as_text, fold
from gridetp.notes import note

_YEAR = r"(?:1[89]|20)\d\d"
_OTHER_NUMBERS = re.compile(r"\d+([-/.])\d+\1\d+|\b(alt|elev|cod|id)\D{0,24}[\d.,]+|\d[.,]\d+|\d+ ?m\b")


def with_periods(tables: list[Table], start: str | None) -> list[Table]:
    """The tables with the columns of year and month that they lack. Failing a title, `start` gives them."""
    periods = [_period(table) for table in tables]
    # Twelve months under one year are as good as normals; under several, they are a series.
    several_years = len({period.get("year") for period in periods} - {None}) > 1
    given = dict(zip(("year", "month"), start.split("-"), strict=False)) if start else {}
    if len(tables) > 1:
        given.pop("month", None)
    completed = []
    for table, period in zip(tables, periods, strict=True):
        roles = {header.name for header in table.headers}
        has_days = roles & {"day", "doy", "dekad"}
        if roles & {"date", "year"} or not (has_days or (several_years and "month" in roles)):
            completed.append(table)
            continue
        lacking = {role: text for role, text in (given | period).items() if role not in roles}
        if lacking and not any(
            len(as_text(cell)) > 4 and not month_number(as_text(cell)) for cell in _first(table)
        ):
            said = " and ".join(f"{role} {text}" for role, text in lacking.items())
            note(f"{table.where}: the rows from line {table.body.index[0]} are taken to be of {said}.")
            headers = [*table.headers, *map(read_header, lacking)]
            table = replace(table, headers=headers, body=table.body.assign(**lacking))
        completed.append(table)
    return completed


def _first(table: Table) -> list[object]:
    """The first row's times, which may be whole dates whatever their headers say."""
    roles = ("time", "day", "doy", "dekad", "month")
    return [table.body.iat[0, at] for at, header in enumerate(table.headers) if header.name in roles]


def _period(table: Table) -> dict[str, str]:
    """The year and the month, each if the titles and the sheet's name state just one."""
    lines = [" ".join(filter(None, map(as_text, row))) for row in table.titles] + [table.sheet or ""]
    years, months = set(), set()
    for line in (_OTHER_NUMBERS.sub(" ", fold(line[:500])) for line in lines):
        years |= set(re.findall(rf"(?<!\d){_YEAR}(?!\d)", line))
        # A month's name stands alone, after "Mês:" or before its year: Mar del Plata is none.
        named = re.findall(
            rf"^([a-z]{{3,}})$|\b(?:mes|month)\W+(\w+)|\b([a-z]{{3,}}|\d\d?)(?: de |[-/_ ]){_YEAR}\b", line
        )
        for word in map("".join, named):
            months.add(
                word.lstrip("0") if word.isdigit() and int(word) <= 12 else str(month_number(word) or "")
            )
    found = {"year": years, "month": months - {""}}
    return {role: texts.pop() for role, texts in found.items() if len(texts) == 1}
