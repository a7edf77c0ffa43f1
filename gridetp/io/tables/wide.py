"""Tables with the months or the years across the top, turned to have a row for each month."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from gridetp.climate.vocabulary import SITE, VARIABLES
from gridetp.errors import InputError
from gridetp.io.tables.finding import HEADER_SEARCH, is_summary
from gridetp.io.tables.headers import STATION_ROLES, is_unit, read_header
from gridetp.io.tables.numbers import is_number
from gridetp.io.tables.sheets import Sheet
from gridetp.io.tables.spellings import month_number
from gridetp.io.tables.text import as_text

UNNAMED = "value"  # the header given to a table of years by months that does not say what it holds

Rows = list[tuple[int, list[Any]]]  # each with its line


def lengthened(sheet: Sheet) -> Sheet | None:
    """The sheet as a long table, if it crosses months with variables, years or stations."""
    for top, header in enumerate(sheet.cells.iloc[:HEADER_SEARCH].to_numpy().tolist()):
        months, years = _months(header), _years(header)
        if not (months or years):
            continue
        rows: Rows = list(zip(sheet.cells.index, sheet.cells.to_numpy().tolist(), strict=True))
        line, across = rows[top][0], months or years
        body = [(at, row) for at, row in rows[top + 1 :] if any(is_number(row[column]) for column in across)]
        _check_complete(sheet, body, header, max(across))
        variable = _variable(rows[:top], sheet.name)
        if years:
            turned = _unfolded(["month", "year", variable], line, body, years, lead=1)
        else:
            turned = _under_months(header, line, body, months, variable)
        if not turned:
            return None
        lines, cells = zip(*rows[:top], *turned, strict=True)
        frame = pd.DataFrame(cells, index=list(lines), dtype=object)
        return replace(sheet, cells=frame.where(frame.notna(), ""))
    return None


def _months(header: list[Any]) -> dict[int, int]:
    """The month of each column, if the row names all twelve."""
    named = {at: month_number(cell) for at, cell in enumerate(header) if isinstance(cell, str)}
    months = {at: month for at, month in named.items() if month}
    return months if sorted(months.values()) == list(range(1, 13)) and min(months) > 0 else {}


def _years(header: list[Any]) -> dict[int, int]:
    """The year of each column, if the row is a header for the months and then several years."""
    if read_header(as_text(header[0])).name != "month":
        return {}
    years = {at: int(text) for at, text in enumerate(map(as_text, header)) if _is_year(text)}
    return years if len(years) > 1 else {}


def _is_year(text: str) -> bool:
    return bool(re.fullmatch("[12][0-9]{3}", text))


def _check_complete(sheet: Sheet, body: Rows, header: list[Any], last: int) -> None:
    """A cell too many or too few would move values to other months."""
    for line, row in body if sheet.separator else ():
        extra = any(cell and name is None for cell, name in zip(row, header, strict=True))
        if extra or (row[last] is None and sheet.separator == " "):
            raise InputError(
                f"{sheet.where}, line {line}: the row does not have one cell for each header. "
                "Correct it, with NA for a missing value."
            )


def _variable(titles: Rows, sheet_name: str | None) -> str:
    """A title that is a variable's header, such as "Chuva mensal (mm)"."""
    texts = [as_text(cell) for _, row in titles for cell in row] + [sheet_name or ""]
    names = {text: read_header(text).name for text in texts}
    return next((text for text, name in names.items() if name in VARIABLES and name not in SITE), UNNAMED)


def _under_months(header: list[Any], line: int, body: Rows, months: dict[int, int], variable: str) -> Rows:
    lead = min(months)
    labels = [_label(row[:lead]) for _, row in body]
    if any(read_header(label).name in VARIABLES for label in labels):
        by_month = [(line, [str(month), *(row[at] for _, row in body)]) for at, month in months.items()]
        return [(line, ["month", *labels]), *by_month]
    keys = [as_text(name) for name in header[:lead]]
    if body and _is_year(as_text(body[0][1][lead - 1])) and read_header(keys[-1]).name is None:
        keys[-1] = "year"
    if not {read_header(key).name for key in keys} & {"year", *STATION_ROLES}:
        return []
    return _unfolded([*keys, "month", variable], line, body, months, lead)


def _unfolded(header: list[str], line: int, body: Rows, across: dict[int, int], lead: int) -> Rows:
    """A row for each cell: its row's first `lead` cells, its column's month or year, and its value."""
    body = [(at, row) for at, row in body if not is_summary(row[0])]
    rows = [(at, [*row[:lead], str(key), row[column]]) for at, row in body for column, key in across.items()]
    return [(line, header), *rows]


def _label(cells: list[Any]) -> str:
    """A row's name, with its unit if that has a cell of its own."""
    texts = [text for cell in cells if (text := as_text(cell))]
    if len(texts) > 1 and is_unit(texts[-1]):
        texts[-1] = f"({texts[-1].strip('()[]')})"
    return " ".join(texts)
