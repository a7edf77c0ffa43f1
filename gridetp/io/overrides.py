"""What the user says of the site, applied to NetCDF, Zarr and GRIB input."""

from pathlib import Path

import numpy as np
import xarray as xr

from gridetp import notes
from gridetp.climate import site
from gridetp.climate.units import to_canonical
from gridetp.climate.vocabulary import SITE, VARIABLES
from gridetp.errors import InputError
from gridetp.io.options import ReadOptions
from gridetp.io.sources import Source


def with_site(dataset: xr.Dataset, options: ReadOptions) -> xr.Dataset:
    """The Dataset with --stations, --lat, --lon, --elevation, --wind-height and --utc-offset in it."""
    if options.stations:
        dataset = _with_list(dataset, options.stations, options)
    for fact in SITE:
        if (given := getattr(options, fact)) is None:
            continue
        own, flag = site.find(dataset, fact), "--" + fact.replace("_", "-")
        if own is not None and fact in ("lat", "lon") and own.size > 1:
            raise InputError(
                f"{flag} is for input with no {VARIABLES[fact].long_name}, and this has its own. "
                "To take a part of it, give --bbox W,S,E,N."
            )
        if own is not None:
            notes.note(f"{flag} is used in place of the input's own {VARIABLES[fact].long_name}.")
            dataset = dataset.drop_vars([own.name])
        if isinstance(given, Path):
            from gridetp.io.grids import open_map

            dataset = dataset.assign_coords(elevation=open_map(given, dataset, "elevation").variable)
        else:
            dims = (fact,) if fact in dataset.dims else ()
            value = np.full((1,) * len(dims), given)
            dataset = dataset.assign_coords({fact: (dims, value, {"units": VARIABLES[fact].unit})})
    return dataset


def _with_list(dataset: xr.Dataset, path: Path, options: ReadOptions) -> xr.Dataset:
    from gridetp.io.stations import places
    from gridetp.io.stations.layouts import read_list

    if "station" not in dataset.dims:
        raise InputError(
            "--stations gives coordinates to stations, but the input has no 'station' dimension."
        )
    located = [places.Place(str(code)) for code in dataset["station"].values]
    own = {fact: found for fact in SITE if (found := site.find(dataset, fact)) is not None}
    for fact, found in own.items():
        values = to_canonical(found, fact).broadcast_like(dataset["station"]).values
        for place, value in zip(located, values, strict=True):
            place.site |= {} if np.isnan(value) else {fact: float(value)}
    places.apply_list(located, read_list(Source(path), options).table, str(path), overrides=True)
    places.check(located)
    coords = places.coordinates(located, SITE)
    if "station_name" in dataset.coords:
        coords.pop("station_name", None)
    return dataset.drop_vars([found.name for found in own.values()]).assign_coords(coords)
