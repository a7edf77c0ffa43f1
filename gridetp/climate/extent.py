"""Variables that come from files of different extent.

They are opened over the whole of their extents, with NaN where one has no file, because only the
computation knows which of them it uses. Each that falls short carries the attribute `extent`.
"""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gridetp import notes
from gridetp.errors import InputError


def _labels(coordinate: xr.DataArray) -> NDArray[Any]:
    """Values that JSON can hold, and that sort as the coordinate does."""
    if coordinate.dtype.kind in "iuf":
        return coordinate.values
    return np.array([str(stamp)[:16].replace("T", " ") for stamp in coordinate.values])


def extent_of(coordinates: Iterable[xr.DataArray]) -> str:
    """The attribute for a variable that covers only these coordinates."""
    ends = {str(each.name): sorted(_labels(each[[0, -1]]).tolist()) for each in coordinates}
    return json.dumps(ends)


def shared(climate: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """`climate` cut to the area and period that all of `names` cover, with a note if that is not the whole."""
    used = {name: climate.variables[name].attrs for name in names if name in climate.data_vars}
    extents = {name: json.loads(attrs["extent"]) for name, attrs in used.items() if "extent" in attrs}
    kept = {}
    for dim in sorted({dim for extent in extents.values() for dim in extent} & set(climate.dims)):
        labels = _labels(climate[dim])
        spans = {name: extent[dim] for name, extent in extents.items() if dim in extent}
        inside = np.flatnonzero(
            np.all([(labels >= low) & (labels <= high) for low, high in spans.values()], axis=0)
        )
        if not inside.size:
            each = "; ".join(
                f"{_source(climate[name])} has {low} to {high}" for name, (low, high) in spans.items()
            )
            raise InputError(
                f"The variables in use have no {dim} in common: {each}. Give files that overlap."
            )
        if inside.size < labels.size:
            kept[dim] = slice(inside[0], inside[-1] + 1)
    if not kept:
        return climate
    cut = climate.isel(kept)
    short = ", ".join(_source(climate[name]) for name, extent in extents.items() if set(extent) & set(kept))
    spans_left = ", ".join(
        f"{dim} {_span(cut[dim])} ({cut.sizes[dim]} of {climate.sizes[dim]})" for dim in kept
    )
    notes.note(
        f"The variables in use differ in extent, so the run is cut to what {short} cover(s): {spans_left}."
    )
    return cut


def _source(variable: xr.DataArray) -> str:
    return f"{variable.name} ({variable.attrs.get('source_file', 'its file')})"


def _span(coordinate: xr.DataArray) -> str:
    ends = _labels(coordinate[[0, -1]]).tolist()
    return " to ".join(end.removesuffix(" 00:00") if isinstance(end, str) else f"{end:g}" for end in ends)
