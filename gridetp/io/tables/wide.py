"""Tables with the months across the top, turned to have a row for each month."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from gridetp.climate.vocabulary import VARIABLES
from gridetp.io.tables.finding import HEADER_SEARCH
from gridetp.io.tables.headers import STATION_ROLES, is_unit, read_header
from gridetp.io.tables.numbers import parse_number
from gridetp.io.tables.sheets import Sheet
from gridetp.io.tables.spellings import month_number
from gridetp.io.tables.text import as_text

UNNAMED = "value"  # the header given to a table of years by months that does not say what it holds

Rows = list[tuple[int, list[Any]]]


def lengthened(sheet: Sheet) -> Sheet | None:
    """The sheet as a long table, if its rows are variables, or years or stations of one variable."""
    for top, row in enumerate(sheet.cells.iloc[:HEADER_SEARCH].to_numpy().tolist()):
        numbers = [month_number(cell) if isinstance(cell, str) else None for cell in row]
        months = {at: number for at, number in enumerate(numbers) if number}
        if sorted(months.values()) == list(range(1, 13)) and min(months) > 0:
            rows: Rows = list(zip(sheet.cells.index, sheet.cells.to_numpy().tolist(), strict=True))
            turned = _turned(rows[:top], rows[top], rows[top + 1 :], months, sheet.name)
            if turned is None:
                return None
            lines, cells = zip(*rows[:top], *turned, strict=True)
            frame = pd.DataFrame([_trimmed(each) for each in cells], index=list(lines), dtype=object)
            return replace(sheet, cells=frame.fillna(""))
    return None


def _trimmed(row: list[Any]) -> list[Any]:
    return ["" if cell is None else cell for cell in row]


def _turned(
    titles: Rows, header: tuple[int, list[Any]], rows: Rows, months: dict[int, int], sheet: str | None
) -> Rows | None:
    line, names = header
    lead = min(months)
    rows = [(at, row) for at, row in rows if any(_is_number(row[column]) for column in months)]
    labels = [_label(row[:lead]) for _, row in rows]
    if any(read_header(label).name in VARIABLES for label in labels):
        turned: Rows = [(line, ["month", *labels])]
        return turned + [(line, [str(month), *(row[at] for _, row in rows)]) for at, month in months.items()]
    keys = [as_text(name) for name in names[:lead]]
    if not {read_header(key).name for key in keys} & {"year", *STATION_ROLES}:
        if not rows or not re.fullmatch(r"\d{4}", as_text(rows[0][1][lead - 1])):
            return None
        keys[-1] = "year"
    said = [as_text(cell) for _, row in titles for cell in row] + [sheet or ""]
    variables = [
        text for text in said if read_header(text).name in VARIABLES and not re.search(r"\d{3}|:", text)
    ]
    variables = [text for text in variables if read_header(text).name not in ("lat", "lon", "elevation")]
    turned = [(line, [*keys, "month", variables[0] if variables else UNNAMED])]
    return turned + [
        (at, [*row[:lead], str(month), row[column]]) for at, row in rows for column, month in months.items()
    ]


def _is_number(cell: Any) -> bool:
    number = parse_number(cell)
    return number is not None and number == number


def _label(cells: list[Any]) -> str:
    """A row's name, with its unit if that has a cell of its own."""
    texts = [text for cell in cells if (text := as_text(cell))]
    if len(texts) > 1 and is_unit(texts[-1]):
        texts[-1] = f"({texts[-1].strip('()[]')})"
    return " ".join(texts)
