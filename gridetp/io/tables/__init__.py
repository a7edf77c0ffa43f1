"""People's own tables, and the text tools that every station layout shares."""

from typing import Any

__all__ = ["read_station_list", "read_table"]


def __getattr__(name: str) -> Any:
    """The readers load on first use, so that a layout which wants one text tool does not pay for them."""
    if name == "read_table":
        from gridetp.io.tables.reading import read_table

        return read_table
    if name == "read_station_list":
        from gridetp.io.tables.station_list import read_station_list

        return read_station_list
    raise AttributeError(name)
