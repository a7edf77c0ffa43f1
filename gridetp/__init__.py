"""Evapotranspiration and water balances for one station or a continent.

The public names load on first use, so that ``gridetp --help`` needs neither xarray nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridetp.errors import InputError

if TYPE_CHECKING:
    from gridetp import ufuncs
    from gridetp.climate.periods import totals
    from gridetp.io import open_climate
    from gridetp.methods.apply import etp

__version__ = "0.1.0"
__all__ = ["InputError", "etp", "open_climate", "totals", "ufuncs"]

_MODULES = {"figures": "gridetp.figures", "ufuncs": "gridetp.ufuncs"}
_FUNCTIONS = {
    "etp": "gridetp.methods.apply",
    "open_climate": "gridetp.io",
    "totals": "gridetp.climate.periods",
    "water_balance": "gridetp.balance",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(_MODULES[name])
    if name in _FUNCTIONS:
        return getattr(import_module(_FUNCTIONS[name]), name)
    raise AttributeError(f"module 'gridetp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
