"""What each kind of step computes. Nothing here writes, and a lazy climate gives lazy results."""

from collections.abc import Callable
from typing import Any

from gridetp.study.calculation import Calculation, Result
from gridetp.study.steps import derived, evaporation, soil

BUILDERS: dict[str, Callable[[Calculation, Any], Result]] = {
    "convert": evaporation.convert,
    "etp": evaporation.etp,
    "sheet": evaporation.sheet,
    "compare": evaporation.compare,
    "calibrate": evaporation.calibrate,
    "measured": evaporation.measured,
    "balance": soil.balance,
    "classes": soil.classes,
    "crop": soil.crop,
    "zoning": soil.zoning,
    "totals": derived.totals,
    "groups": derived.groups,
    "regions": derived.regions,
    "map": derived.station_map,
}


def build(calculation: Calculation, name: str) -> Result:
    """The result of one step, which later steps can then refer to."""
    step = calculation.recipe.steps[name]
    calculation.results[name] = BUILDERS[step.do](calculation, step)
    return calculation.results[name]
