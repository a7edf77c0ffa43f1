"""What the steps of a recipe share: its climate, opened once, and each other's results."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import xarray as xr

from gridetp.climate.periods import totals
from gridetp.climate.site import station_dim
from gridetp.climate.steps import time_axis
from gridetp.errors import InputError, nearest
from gridetp.io import open_climate
from gridetp.study.execution import Machine, compute
from gridetp.study.paths import is_file_name
from gridetp.study.recipe import Estimating, Recipe, Step

# Inputs up to these sizes are read into memory at the start. One step reads a grid once in any case.
LOADED_FOR_ONE_STEP = 2**27
LOADED_FOR_MANY_STEPS = 2**29

_RULES = ("min_hours", "min_sun", "max_missing", "max_run", "min_years")
_COMPANIONS = ("completeness", "estimated", "se", "n", "coverage")


@dataclass(eq=False)
class Result:
    """What a step gives."""

    data: xr.Dataset
    extras: dict[str, xr.Dataset] = field(default_factory=dict)  # by the suffix of their names
    estimates: xr.Dataset | None = None  # the methods' results that it was made from
    reference: xr.DataArray | None = None
    outlines: Mapping[str, Any] | None = None


@dataclass(eq=False)
class Calculation:
    recipe: Recipe
    machine: Machine = field(default_factory=Machine)
    memory: str | None = None
    lazy: bool = False  # never load the input
    results: dict[str, Result] = field(default_factory=dict)

    @cached_property
    def climate(self) -> xr.Dataset:
        keywords = asdict(self.recipe.input)
        machine = self.machine
        lazy = bool(self.lazy or machine.scheduler or machine.cluster or machine.shard)
        climate = open_climate(keywords.pop("files"), **keywords, memory=self.memory, lazy=lazy)
        return climate if lazy or not climate.chunks else self._loaded_if_small(climate)

    def _loaded_if_small(self, climate: xr.Dataset) -> xr.Dataset:
        from dask.utils import parse_bytes

        many = len(self.recipe.steps) > 1
        limit = LOADED_FOR_MANY_STEPS if many else LOADED_FOR_ONE_STEP
        limit = min(limit, parse_bytes(self.memory) // 4) if self.memory else limit
        if climate.nbytes <= limit and (many or "station" in climate.dims):
            return compute(climate)[0]
        return climate

    def rules(self, period: str | None, rain: bool = False) -> dict[str, Any]:
        """The gap rules, as keywords of `totals`."""
        gaps = self.recipe.gaps
        rules = {name: getattr(gaps, name) for name in _RULES}
        rules |= {"gaps": gaps.rain if rain else gaps.rule}
        rules |= {"base_period": gaps.base_period if period == "normal" else None}
        return {name: value for name, value in rules.items() if value is not None}

    def waits_for(self, step: Step) -> str | None:
        """An earlier step that this one needs, and that has no result."""
        needed = [getattr(step, key, None) for key in ("of", "calibration")]
        return next((name for name in self.recipe.steps if name in needed and name not in self.results), None)

    def joins_steps(self, period: str | None) -> bool:
        """Whether each `period` is made of several of the input's steps."""
        step = time_axis(self.climate).step
        return period is not None and period != step and (step, period) != ("normal", "month")

    def opened(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Options with each file's name replaced by its map."""
        return {key: self.map(value, key) if is_file_name(value) else value for key, value in options.items()}

    def map(self, path: str, name: str) -> xr.DataArray:
        """A value for each cell or station, from a grid or from a table of stations."""
        from gridetp.io.settings import open_setting

        return open_setting(path, name, self.climate)

    def estimates(
        self,
        step: Estimating,
        period: str | None,
        *,
        also: Sequence[str] = (),
        climate: xr.Dataset | None = None,
        completeness: bool = False,
        saved: Mapping[str, Any] | None = None,
    ) -> xr.Dataset:
        """The results of a step's methods and of those in `also`, calibrated if it says so."""
        from gridetp.methods.apply import etp

        if step.calibration and period == "year":  # its coefficients may go by month
            months = self.estimates(step, "month", also=also, climate=climate, saved=saved)
            return totals(months, "year", completeness=completeness, **self.rules("year"))
        methods, options = self.methods(step, also)
        takes_years = self.recipe.gaps.base_period and any(
            _has_base_period(each) for each in methods.values()
        )
        rules = self.rules("normal" if takes_years else period)
        result: xr.Dataset = etp(
            self.climate if climate is None else climate,
            {label: {**(saved or {}), **own} for label, own in methods.items()},
            period=period,
            estimate_missing=step.estimate_missing,
            completeness=completeness,
            **(rules | options),
        )
        return self._calibrated(result, step)

    def methods(self, step: Estimating, also: Sequence[str] = ()) -> tuple[dict[str, Any], dict[str, Any]]:
        """A step's methods by label, and the options that they share, with their maps opened."""
        from gridetp.study.choices import chosen, shared_options

        methods = chosen(self.recipe, [*(step.methods or self.recipe.methods), *also])
        shared = self.opened(shared_options(self.recipe, methods))
        return {label: self.opened(own) for label, own in methods.items()}, shared

    def _calibrated(self, estimates: xr.Dataset, step: Estimating) -> xr.Dataset:
        """Estimates under the step's calibration, if it has one."""
        if (source := step.calibration) is None:
            return estimates
        from gridetp.analysis import apply_calibration
        from gridetp.io.calibrations import read_calibration

        calibration = self.results[source].data if source in self.results else read_calibration(source)
        return apply_calibration(estimates, calibration)


def _has_base_period(method: Mapping[str, Any]) -> bool:
    from gridetp.methods.registry import METHODS

    return method["method"] == "all" or "base_period" in METHODS[method["method"]].options


def is_grid(data: xr.Dataset) -> bool:
    """Whether the data has rows and columns of cells, rather than stations, groups or regions."""
    lat = data.coords.get("lat", data.coords.get("latitude"))
    return lat is not None and lat.ndim > 0 and station_dim(data) is None


def selected(data: xr.Dataset, names: Sequence[str], key: str, companions: bool = False) -> xr.Dataset:
    """Some variables of a result; with `companions`, also their completeness, flags and standard errors."""
    if not names:
        return data
    for name in names:
        if name not in data.data_vars:
            raise InputError(f"{key}: the result has no '{name}'. {nearest(name, map(str, data.data_vars))}")
    suffixes = _COMPANIONS if companions else ()
    wanted = [each for name in names for each in (name, *(f"{name}_{suffix}" for suffix in suffixes))]
    return data[list(dict.fromkeys(name for name in wanted if name in data.data_vars))]


def at_places(data: xr.Dataset, names: Sequence[str], key: str) -> xr.Dataset:
    """Some stations, by code or name, or some groups or regions; with no names, all of them."""
    if not names:
        return data
    dim = station_dim(data) or next((each for each in ("region", "group") if each in data.dims), None)
    if dim is None:
        raise InputError(f"{key}: the result has no stations, groups or regions to choose from.")
    positions = {
        str(label): at
        for coordinate in ("station_name", dim)
        if coordinate in data.coords
        for at, label in enumerate(data[coordinate].values)
    }
    for name in names:
        if name not in positions:
            raise InputError(f"{key}: there is no {dim} '{name}'. {nearest(name, positions)[:300]}")
    return data.isel({dim: list(dict.fromkeys(positions[name] for name in names))})
