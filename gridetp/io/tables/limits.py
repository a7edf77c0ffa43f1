"""How large a table may be. Each limit is far above real use, and is checked before memory is spent."""

from gridetp.errors import InputError

MAX_BYTES = 500_000_000  # of a file, or of a workbook once unzipped
MAX_LINE = 100_000  # characters
MAX_ROWS = 10_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000
MAX_EMPTY_CELLS = 5_000_000  # of a workbook that is over nine tenths empty

_FIX = "Split it into several files, or use NetCDF."
_STRAYS = "Delete any stray cells far below or beside the data."


def check_bytes(size: int, where: str, what: str = "is") -> None:
    """Refuse a file that is, or that unzips to, too many bytes."""
    if size > MAX_BYTES:
        raise InputError(f"{where} {what} more than {MAX_BYTES // 10**6} MB, the limit for a table. {_FIX}")


def check_shape(rows: int, columns: int, where: str) -> None:
    """Refuse too many rows, columns or cells. Empty cells count, since they take room too."""
    counts = {
        "rows": (rows, MAX_ROWS),
        "columns": (columns, MAX_COLUMNS),
        "cells": (rows * columns, MAX_CELLS),
    }
    for what, (count, limit) in counts.items():
        if count > limit:
            raise InputError(
                f"{where} spans more than {limit:,} {what}, the limit for a table. {_FIX} {_STRAYS}"
            )


def check_empty_cells(spanned: int, filled: int, where: str) -> None:
    """Refuse a workbook whose few values are spread over a vast area."""
    if spanned - filled > max(MAX_EMPTY_CELLS, 9 * filled):
        raise InputError(f"{where} spans {spanned:,} cells, but only {filled:,} hold anything. {_STRAYS}")
