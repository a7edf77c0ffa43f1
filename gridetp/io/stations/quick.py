"""INMET's files as INMET writes them, parsed by Arrow. Whatever is not exactly so takes the general route."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridetp.io.stations.table import Table
from gridetp.io.tables.text import decode

_HEADER = re.compile(
    rb"(?m)^(Data;Hora UTC|DATA \(YYYY-MM-DD\);HORA \(UTC\)|Data Medicao(;Hora Medicao)?);.*\n"
)
_DATES = re.compile(r"(\d{4}-\d\d-\d\d)+", re.ASCII)
_HOUR = re.compile(r"([01]\d|2[0-3]):?00( UTC)?", re.ASCII)


def quick_table(data: bytes, file: str) -> Table | None:
    """The file's table with its dates, hours and numbers already parsed, or None."""
    if not (found := _HEADER.search(data, 0, 4096)):
        return None
    *above, names = decode(data[: found.end()], file).removesuffix("\n").split("\n")
    header = [name.strip() for name in names.rstrip("; ").split(";")]
    body = data[found.end() :].rstrip()
    has_hours = header[1].lower().startswith("hora") if len(header) > 1 else False
    columns = _columns(body, len(header), has_hours)
    if columns is None:
        return None
    lines = pd.RangeIndex(len(above) + 2, len(above) + 2 + len(columns[0]))
    return Table(file, file, [line.replace(";", " ") for line in above], header, columns, lines, ";")


def _columns(body: bytes, named: int, has_hours: bool) -> list[NDArray[Any]] | None:
    import pyarrow as pa
    from pyarrow import csv

    fields = body[:4096].partition(b"\n")[0].count(b";") + 1
    if not named <= fields <= named + 1:  # the last separator is usually followed by nothing
        return None
    repeated = pa.dictionary(pa.int32(), pa.string())
    kinds = (
        [repeated] * (1 + has_hours)
        + [pa.float64()] * (named - 1 - has_hours)
        + [pa.null()] * (fields - named)
    )
    names = [str(at) for at in range(fields)]
    try:
        table = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(use_threads=False, block_size=len(body) + 1, column_names=names),
            csv.ParseOptions(delimiter=";", quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict(zip(names, kinds, strict=True)),
                null_values=["", "null"],
                decimal_point="," if b"," in body else ".",
            ),
        )
        stamps = [table.column(at).combine_chunks() for at in range(1 + has_hours)]
        parsed = [
            parse(tuple(column.dictionary.to_pylist()))[column.indices.to_numpy()]
            for parse, column in zip((_dates, _hours), stamps, strict=False)
        ]
    except (pa.ArrowException, ValueError):
        return None
    return [*parsed, *(table.column(at).to_numpy() for at in range(len(parsed), named))]


@lru_cache(maxsize=64)  # every station's file of a year has the same ones
def _dates(texts: tuple[str, ...]) -> NDArray[np.datetime64]:
    dates = [text.replace("/", "-") for text in texts]
    if set(map(len, dates)) != {10} or not _DATES.fullmatch("".join(dates)) or min(dates) < "1700":
        raise ValueError("not INMET's dates")
    return np.array(dates, dtype="M8[s]")


def _hours(texts: tuple[str, ...]) -> NDArray[np.float64]:
    if not all(map(_HOUR.fullmatch, texts)):
        raise ValueError("not INMET's hours")
    return np.array([float(text[:2]) for text in texts])
