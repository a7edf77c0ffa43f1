"""Opening what gridetp wrote as it is, with no renaming: a saved state, or a finished grid."""

from pathlib import Path
from typing import Any

import xarray as xr

from gridetp.errors import InputError


def open_result(path: str | Path) -> xr.Dataset:
    """A NetCDF file or Zarr store, lazily."""
    path = Path(path).expanduser()
    if not path.exists():
        raise InputError(f"There is no file '{path}'. Check the spelling, and the folder you are in.")
    how: dict[str, Any] = (
        {"engine": "zarr", "consolidated": False} if path.is_dir() else {"engine": "netcdf4"}
    )
    try:
        return xr.open_dataset(path, chunks={}, decode_coords="all", decode_timedelta=False, **how)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} is not a NetCDF file or Zarr store that gridetp wrote: {error}") from None
