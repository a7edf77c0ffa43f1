"""What the user says about their files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `open_climate`, as the readers get them."""

    variables: Mapping[str, tuple[str, str | None]] = field(default_factory=dict)  # name: (source, unit)
    lat: float | None = None
    lon: float | None = None
    elevation: float | Path | None = None
    wind_height: float | None = None
    utc_offset: float | None = None
    start: str | None = None  # "2020", "2020-03" or "2020-03-15"; both ends are included
    end: str | None = None
    bbox: tuple[float, float, float, float] | None = None  # west, south, east, north
    stations: Path | None = None
    date_order: str | None = None  # "dmy", "mdy" or "ymd"
    decimal: str | None = None  # "." or ","
    skip_bad: bool = False
    accumulation: str | None = None  # "step" or "running"
    memory: int | None = None  # bytes
