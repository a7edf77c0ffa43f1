"""Finding the tables in a sheet: their titles, header, units and rows of data, without the footers."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridetp.climate.vocabulary import VARIABLES
from gridetp.errors import InputError
from gridetp.io.tables.columns import each_cell
from gridetp.io.tables.dates import is_date
from gridetp.io.tables.headers import Header, is_unit, read_header
from gridetp.io.tables.heading import read_heading
from gridetp.io.tables.numbers import parse_number
from gridetp.io.tables.sheets import BLANKS, Sheet
from gridetp.io.tables.spellings import month_number
from gridetp.io.tables.table import Table
from gridetp.io.tables.text import as_text, fold, quoted
from gridetp.io.tables.words import SUMMARIES
from gridetp.notes import note

HEADER_SEARCH = 200  # rows
_HEADER_DEPTH = 4  # rows from the header to the data
_FINEST_FIRST = ("hour", "date", "time", "doy", "day", "dekad", "month", "year")


def find_tables(sheet: Sheet, time_columns: Mapping[str, str]) -> list[Table]:
    """The sheet's table, or several if the header comes again. `time_columns` are --var's: header to role."""
    rows = sheet.cells.to_numpy()
    tables: list[Table] = []
    start = 0
    while found := _find_header(rows, start, time_columns):
        top, first, keys = found
        headers = read_heading(rows[top - 1] if top > start else None, rows[top:first], sheet, keys)
        is_data, following = _data_rows(rows, first, keys, time_columns)
        last = int(np.flatnonzero(is_data)[-1])
        _check_other_rows(sheet, rows, is_data, top, following, keys)
        body = sheet.cells[is_data]
        check_widths(sheet, headers, rows[top], body)
        titles = [list(row) for row in rows[start:top]]
        tables.append(Table(sheet.where, headers, body, titles, sheet.name, sheet.separator, sheet.from_1904))
        if following == len(rows):
            break
        start = last + 1
    return tables


def _is_number(cell: Any) -> bool:
    number = parse_number(cell)
    return number is not None and number == number


def _is_time(cell: Any) -> bool:
    """Whether a cell could be a date, or a part of one."""
    text = as_text(cell)
    return bool(
        re.fullmatch(r"\d[\d :.,/TZ+-]*(h\d*|utc|[ap]m|[°ºo])?", text, re.I) or month_number(text)
    ) or is_date(text)


def _is_summary(cell: Any) -> bool:
    return isinstance(cell, str) and re.split("[^a-z]", fold(cell), maxsplit=1)[0] in SUMMARIES


def _time_keys(row: NDArray[Any], time_columns: Mapping[str, str]) -> dict[int, str]:
    """The columns that a row names as times, finest first."""
    texts = {at: cell for at, cell in enumerate(row) if cell and isinstance(cell, str)}
    roles = {at: time_columns.get(fold(cell)) or read_header(cell).name for at, cell in texts.items()}
    return {at: role for role in _FINEST_FIRST for at in roles if roles[at] == role}


def _find_header(
    rows: NDArray[Any], start: int, time_columns: Mapping[str, str]
) -> tuple[int, int, dict[int, str]] | None:
    """The header's row, the first row of data, and the columns of times."""
    candidates = range(start, min(start + HEADER_SEARCH, len(rows) - 1))
    for top in candidates:
        keys = _time_keys(rows[top], time_columns)
        if not keys or not _could_be_header(rows[top]):
            continue
        for first in range(top + 1, min(top + 1 + _HEADER_DEPTH, len(rows))):
            row = rows[first]
            if len(_time_keys(row, time_columns)) >= len(keys) and _could_be_header(row):
                break
            shift = _has_row_names(rows[top], row, rows[-1])
            if (
                any(_is_time(row[at + shift]) for at in keys)
                and sum(bool(as_text(cell)) for cell in row) > shift
            ):
                return top, first, {at + shift: role for at, role in keys.items()}
    # Whole dates are unmistakable, even under a blank or unknown header.
    for top in candidates:
        dates = [at for at, cell in enumerate(rows[top + 1]) if is_date(cell) and parse_number(cell) is None]
        if len(dates) == 1 and _could_be_header(rows[top], least=1):
            top -= top > start and all(is_unit(as_text(cell)) for cell in rows[top])
            if any(
                read_header(as_text(cell)).name in VARIABLES or "[" in as_text(cell) for cell in rows[top]
            ):
                return top, top + 1 + (not is_date(rows[top + 1][dates[0]])), {dates[0]: "date"}
    return None


def _could_be_header(row: NDArray[Any], least: int = 2) -> bool:
    texts = [text for cell in row if (text := as_text(cell))]
    dated = any(is_date(text) and parse_number(text) is None for text in texts)
    return len(texts) >= least and not dated and 2 * sum(map(_is_number, texts)) < len(texts)


def _width(row: NDArray[Any]) -> int:
    return sum(cell is not None for cell in row)


def _has_row_names(header: NDArray[Any], first: NDArray[Any], last: NDArray[Any]) -> bool:
    """R numbers its rows from 1, in a column that has no header."""
    return (
        _width(first) == _width(last) == _width(header) + 1
        and first[0] == "1"
        and bool(first[-1])
        and last[0].isdigit()
    )


def _data_rows(
    rows: NDArray[Any], first: int, keys: dict[int, str], time_columns: Mapping[str, str]
) -> tuple[NDArray[np.bool_], int]:
    """Which rows are this table's data, and where the next table's header is."""
    is_data = np.zeros(len(rows), dtype=bool)
    cells = [pd.Series(rows[first:, at]) for at in keys]
    is_data[first:] = each_cell(cells[0], _is_time, bool)
    for column in cells[1:]:
        is_data[first:] &= ~each_cell(column, _is_summary, bool)
    is_data[first] = True
    for at in np.flatnonzero(~is_data[first:]) + first:
        if _time_keys(rows[at], time_columns) and _could_be_header(rows[at]):
            if any(_is_time(cell) for row in rows[at + 1 : at + 1 + _HEADER_DEPTH] for cell in row):
                is_data[at:] = False
                return is_data, int(at)
    return is_data, len(rows)


def _check_other_rows(
    sheet: Sheet, rows: NDArray[Any], is_data: NDArray[np.bool_], top: int, end: int, keys: dict[int, str]
) -> None:
    """Rows of sums and footers are left out, and said to be. Values without a date stop the run."""
    last = np.flatnonzero(is_data)[-1]
    skipped = []
    for at in np.flatnonzero(~is_data[top + 1 : end]) + top + 1:
        row, line = rows[at], sheet.cells.index[at]
        numbers = sum(_is_number(cell) for column, cell in enumerate(row) if column not in keys)
        if not numbers or (
            at < np.argmax(is_data) and all(cell == "1" or not _is_number(cell) for cell in row)
        ):
            continue
        cell = row[next(iter(keys))]
        is_footer = at > last and not re.match(r"\d", as_text(cell))
        if not (is_footer or any(map(_is_summary, row)) or as_text(row[0]).startswith("#")):
            raise InputError(
                f"{sheet.where}, line {line}: the row has values, but {quoted(cell)} is not a date or time. "
                "Correct it, or remove the row."
            )
        if end == len(rows) or at < last:
            skipped.append(str(line))
    if skipped:
        lines = (
            f"line {skipped[0]} has"
            if len(skipped) == 1
            else f"{len(skipped)} rows from line {skipped[0]} have"
        )
        note(f"{sheet.where}: {lines} numbers but no date, as totals do. Left out.")


def check_widths(sheet: Sheet, headers: list[Header], header_row: NDArray[Any], body: pd.DataFrame) -> None:
    """A row with a cell too many or too few would put its values under the wrong headers."""
    if sheet.separator is None:
        return
    cells = body.to_numpy()
    widths = body.notna().to_numpy().sum(axis=1)
    named = max(at for at, header in enumerate(headers) if header.text or header.name) + 1
    room = named if sheet.separator == BLANKS else max(named, _width(header_row))
    usual = int(np.bincount(widths).argmax())
    long = (widths > max(room, usual)) & (sheet.separator == ",")
    for at in range(room, cells.shape[1]):
        long |= each_cell(body.iloc[:, at], _is_number, bool)
    short = widths < named
    # Some programs leave the separators off after a row's last value, and then do so throughout.
    if short.sum() > 1 and sheet.separator != BLANKS and not (cells[:, named - 1] == "").any():
        note(
            f"{sheet.where}: rows that end early, as line {body.index[short][0]} does, lack their last values."
        )
        short[:] = False
    if short.any() and (headers[named - 1].name is None and sheet.separator != BLANKS):
        texts = [
            at
            for at in range(named)
            if headers[at].name or each_cell(body.iloc[:, at], _is_number, bool).any()
        ]
        short = widths <= max(texts)  # only remarks are absent
    if (wrong := long | short).any():
        row = int(np.argmax(wrong))
        fix = "Give every row one cell for each header, with NA for a missing value."
        if long[row] and sheet.separator == ",":
            fix = "If its numbers have decimal commas, save the table with semicolons between columns."
        raise InputError(
            f"{sheet.where}, line {body.index[row]}: the row has {widths[row]} cells, and the header {room}. {fix}"
        )
