"""Any small result as a table that a person can read."""

import math
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from gridetp.analysis.selection import Data, as_dataset, is_class, quantities
from gridetp.study.figures.canvas import labels_of
from gridetp.study.figures.words import capital, class_name, name_of, number, places_for, say, with_unit
from gridetp.study.report.parts import Table

MOST_ROWS = 400
# The headings of the analyses' own variables, whose long names would not fit.
HEADINGS = {
    "rank": "Rank",
    "n": "n",
    "n_test": "n tested",
    "mean": "Mean",
    "reference_mean": "Reference mean",
    "bias": "Bias",
    "mae": "MAE",
    "rmse": "RMSE",
    "slope": "Slope",
    "intercept": "Intercept",
    "r": "r",
    "r2": "R²",
    "nse": "NSE",
    "kge": "KGE",
    "d": "d",
    "dr": "dr",
    "c": "c",
    "performance": "Performance",
    "ratio": "Estimate ÷ reference",
    "factor": "Reference ÷ estimate",
    "mean_monthly_ratio": "Mean monthly estimate ÷ reference",
    "mean_monthly_factor": "Mean monthly reference ÷ estimate",
    "baseline_rmse": "RMSE of the plain mean",
    "constant": "Constant",
    "per_latitude": "Latitude",
    "per_longitude": "Longitude",
    "per_elevation": "Elevation",
}
_LEFT_TO_THE_FILE = ("mean", "reference_mean", "r")  # of a comparison: the others imply them


def table_of(data: Data, caption: str = "", language: str = "en", across: str | None = None) -> Table:
    """A row for each label of `data`, and a column for each variable; or for each label of `across`.

    A mean and its standard error share a cell. A long table is cut, and its caption says so.
    """
    dataset = as_dataset(data)
    if dataset.attrs.get("analysis") == "comparison":
        dataset = _as_ranking(dataset)
    names = _shown(dataset)
    dims = list(
        dict.fromkeys(
            dim for name in sorted(names, key=lambda each: -dataset[each].ndim) for dim in dataset[name].dims
        )
    )
    across = across if across in dims else None
    down = sorted(
        (dim for dim in dims if dim != across),
        key=lambda dim: dim in ("time", "month", "sowing_dekad") and "method" not in dims,
    )
    per_label = len(names) if across else 1
    rows = math.prod(dataset.sizes[dim] for dim in down) * per_label
    dataset = _first(dataset, down, max(1, MOST_ROWS // per_label)).compute()

    sizes = {dim: dataset.sizes[dim] for dim in (*down, *([across] if across else []))}
    places = np.indices([sizes[dim] for dim in down]).reshape(
        len(down), math.prod(sizes[dim] for dim in down)
    )
    keys = [
        (_dim_heading(dim, language), np.array(_labels(dataset, dim, language), dtype=object)[at])
        for dim, at in zip(down, places, strict=True)
    ]
    headings = [_heading(dataset, name, language) for name in names]
    cells = [_cells(dataset, name, sizes, language, as_text=across is not None) for name in names]
    if across:
        body = np.stack([each.reshape(-1, sizes[across]) for each in cells], axis=1).reshape(
            -1, sizes[across]
        )
        keys = [(heading, np.repeat(labels, len(names))) for heading, labels in keys]
        if len(names) > 1 or not keys:
            keys.append((say("Variable", language), np.tile(headings, len(body) // len(names))))
        else:
            caption = f"{caption} {headings[0]}.".strip()
        columns = [*keys, *zip(labels_of(dataset, across, language), body.T, strict=True)]
    else:
        columns = [*keys, *zip(headings, cells, strict=True)]
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns))).set_axis(
        [each for each, _ in columns], axis=1
    )
    if len(frame) < rows:
        cut = say(
            "The first {shown} of {rows} rows; the data file has them all.",
            language,
            shown=len(frame),
            rows=rows,
        )
        caption = f"{caption} {cut}".strip()
    return Table(frame, caption)


def _as_ranking(comparison: xr.Dataset) -> xr.Dataset:
    """The rank first, and the best method first. A lone method has no rank worth a column."""
    if not {"rank", "rmse"} <= set(comparison):
        return comparison
    others = [name for name in comparison if name not in ("rank", *_LEFT_TO_THE_FILE)]
    methods = comparison.sizes.get("method", 1)
    if methods == 1:
        return comparison[others]
    if comparison["rank"].size == methods:
        comparison = comparison.isel(method=np.argsort(comparison["rank"].values.ravel(), kind="stable"))
    return comparison[["rank", *others]]


def _shown(data: xr.Dataset) -> list[str]:
    """Numbers and classes, without bit flags, and without standard errors, which join their means."""
    numbers = quantities(data)
    return [
        str(name)
        for name, variable in data.data_vars.items()
        if name in numbers or not variable.ndim or is_class(variable)
        if "flag_masks" not in variable.attrs and "grid_mapping_name" not in variable.attrs
        if not (str(name).endswith("_se") and str(name).removesuffix("_se") in data)
    ]


def _first(data: xr.Dataset, dims: list[Hashable], rows: int) -> xr.Dataset:
    """At most `rows` rows, cut before anything is computed."""
    for dim in reversed(dims):
        data = data.isel({dim: slice(max(rows, 1))})
        rows //= data.sizes[dim] or 1
    return data


def _dim_heading(dim: Hashable, language: str) -> str:
    words = {"time": "date", "sowing_dekad": "sowing", "lat": "latitude", "lon": "longitude"}.get(
        str(dim), str(dim)
    )
    return capital(say(words, language))


def _labels(data: xr.Dataset, dim: Hashable, language: str) -> list[str]:
    if data[dim].dtype.kind == "f":
        return [
            with_unit(f"{value:g}", data[dim].attrs.get("units") if dim == "capacity" else "")
            for value in data[dim].values
        ]
    return labels_of(data, dim, language)


def _heading(data: xr.Dataset, name: str, language: str) -> str:
    stem, _, suffix = name.rpartition("_")
    variable = data[name]
    own = (
        data.attrs.get("analysis") in ("comparison", "calibration", "map") and "method" not in variable.attrs
    )
    if own and name in HEADINGS:
        words = say(HEADINGS[name], language)
    elif own and stem in HEADINGS and suffix in ("before", "after"):
        words = f"{say(HEADINGS[stem], language)} {say(suffix, language)}"
    elif stem in data and suffix in ("n", "coverage", "completeness"):
        words = f"{name_of(data[stem], language)}: {say(suffix, language)}"
    else:
        words = name_of(variable, language)
    return with_unit(words, variable.attrs.get("units"))


def _cells(
    data: xr.Dataset, name: str, sizes: dict[Hashable, int], language: str, as_text: bool
) -> np.ndarray:
    variable = data[name]
    values = variable.variable.set_dims(sizes).values.ravel()
    if "flag_values" in variable.attrs:
        meanings = dict(
            zip(np.ravel(variable.attrs["flag_values"]), variable.attrs["flag_meanings"].split(), strict=True)
        )
        return np.array([class_name(meanings.get(value, ""), language) for value in values], dtype=object)
    if name in ("performance", "climate_class"):
        return np.array([class_name(value, language) for value in values], dtype=object)
    if values.dtype.kind != "f":
        return values.astype(str).astype(object) if as_text else values
    if not (as_text or name == "rank" or f"{name}_se" in data):
        return values
    places = 0 if name == "rank" else places_for(float(np.abs(np.nan_to_num(values)).max(initial=0)))
    texts = [number(value, language, places) for value in values]
    if f"{name}_se" in data:
        errors = data[f"{name}_se"].variable.set_dims(sizes).values.ravel()
        texts = [
            f"{text} ± {number(error, language, places)}" if np.isfinite(error) else text
            for text, error in zip(texts, errors, strict=True)
        ]
    return np.array(texts, dtype=object)
