"""Evapotranspiration and water balances for one station or a continent.

The public names load on first use, so that ``gridetp --help`` needs neither xarray nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridetp.errors import InputError

if TYPE_CHECKING:
    from gridetp import figures, ufuncs
    from gridetp.analysis import (
        apply_calibration,
        calibrate,
        compare,
        group_summary,
        region_summary,
        stations_to_map,
    )
    from gridetp.balance import climate_class, crop_balance, sowing_risk, water_balance
    from gridetp.climate.days import to_days
    from gridetp.climate.periods import means, totals
    from gridetp.io import open_climate
    from gridetp.io.calibrations import read_calibration, write_calibration
    from gridetp.io.regions import read_regions
    from gridetp.methods.apply import etp

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "apply_calibration",
    "calibrate",
    "climate_class",
    "compare",
    "crop_balance",
    "etp",
    "figures",
    "group_summary",
    "means",
    "open_climate",
    "read_calibration",
    "read_regions",
    "region_summary",
    "sowing_risk",
    "stations_to_map",
    "to_days",
    "totals",
    "ufuncs",
    "water_balance",
    "write_calibration",
]

_SUBMODULES = ("balance", "figures", "ufuncs")
_HOMES = {
    "analysis": (
        "apply_calibration",
        "calibrate",
        "compare",
        "group_summary",
        "region_summary",
        "stations_to_map",
    ),
    "balance": ("climate_class", "crop_balance", "sowing_risk", "water_balance"),
    "climate.days": ("to_days",),
    "climate.periods": ("means", "totals"),
    "io": ("open_climate",),
    "io.calibrations": ("read_calibration", "write_calibration"),
    "io.regions": ("read_regions",),
    "methods.apply": ("etp",),
}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"gridetp.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"gridetp.{module}"), name)
    raise AttributeError(f"module 'gridetp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
