"""The .ETR files of Couto and others' (1992) BASIC program: a line about the place, then INMET's sheet."""

import csv
import re

import numpy as np

from gridetp import notes
from gridetp.errors import InputError
from gridetp.io.options import ReadOptions
from gridetp.io.stations import inmet, sheet
from gridetp.io.stations.series import StationSeries
from gridetp.io.stations.table import table_of_lines
from gridetp.io.tables.numbers import parse_number

NAME = "ETR"
FIELDS = [
    "DIA",
    "TS12",
    "TS18",
    "TS24",
    "TU12",
    "TU18",
    "TU24",
    "TMAX",
    "TMIN",
    "UR12",
    "UR18",
    "UR24",
    "V12",
    "V18",
    "V24",
    "PREC",
    "n",
]

_SEPARATOR = r"\s*[;,]\s*|\s+"
_LONGEST_DAY = 14.5  # hours, anywhere in Brazil
_LAST_YEAR_OF_2000S = 49


def _first_line(text: str) -> list[str]:
    """The place, ddmmyy, latitude, longitude, altitude and anemometer height; or nothing."""
    line = text.lstrip()[:300].partition("\n")[0].replace("\0", "")
    for separator in ",;":
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
        if len(cells) >= 6 and re.fullmatch(r"\d{6}|\d\d/\d\d/\d\d", cells[-5]):
            return [", ".join(cells[:-5]), *cells[-5:]]
    return []


def recognises(head: str) -> bool:
    """Whether a file that begins so is of this program."""
    second = [*head.strip().split("\n")[1:2], ""][0]
    return bool(_first_line(head)) and len(re.split(_SEPARATOR, second.strip())) >= len(FIELDS) - 2


def read(text: str, file: str, options: ReadOptions) -> list[StationSeries]:
    """Daily values by INMET's rule, known by the place's name."""
    place, date, lat, lon, altitude, height = _first_line(text)
    digits = date.replace("/", "")
    month, year = int(digits[2:4]), int(digits[4:])
    if not 1 <= month <= 12:
        raise InputError(f"{file}, line 1: the date {date} is not ddmmyy. Correct it.")
    year += 2000 if year <= _LAST_YEAR_OF_2000S else 1900
    semicolons = ";" in text.strip().split("\n")[1]
    table = table_of_lines(
        re.sub(r"(?m)[;,] *$", "", text), file, FIELDS, r"\s*;\s*" if semicolons else _SEPARATOR
    )
    rain, sunshine = table.numbers([15, 16], options.decimal)
    # The program's screen asks for PREC and then n, but its calculation reads them the other way round.
    if (sunshine > _LONGEST_DAY).any() and not (rain > _LONGEST_DAY).any() and not options.variables:
        table.header = [*FIELDS[:15], "n", "PREC"]
        notes.note(
            f"{file}: the last field is too large to be sunshine, so it is read as rain, after sunshine."
        )
    site = inmet.site_from(
        {"lat": _angle(lat, "S", file), "lon": _angle(lon, "W", file), "elevation": altitude}, file
    )
    dates = sheet.numbered_days(table, np.datetime64(f"{year}-{month:02}"))
    facts = {"code": place, "name": place, "wind_height": parse_number(height) or None}
    return [sheet.days(table, dates, options, layout=NAME, **facts, **site)]


def _angle(text: str, side: str, file: str) -> str:
    """The program took degrees and minutes as free text, and its tables are of the southern hemisphere."""
    text = re.sub(r"^(\d\d)(\d\d)(?=\s*[A-Za-z]?$)", r"\1 \2", text)
    if text and not re.search(r"^[-+]|[A-Za-z]\W*$|^[A-Za-z]", text):
        notes.note(f"{file}: '{text}' has no hemisphere, and is read as {text} {side}.")
        return f"{text} {side}"
    return text
