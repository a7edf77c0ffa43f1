"""What each kind of step computes. Nothing here writes, and a lazy climate gives lazy results."""

from collections.abc import Callable
from typing import Any

from gridetp import notes
from gridetp.errors import InputError
from gridetp.study.calculation import Calculation, Result
from gridetp.study.checks import within
from gridetp.study.steps import derived, evaporation, judging, soil

BUILDERS: dict[str, Callable[[Calculation, Any], Result]] = {
    "convert": evaporation.convert,
    "etp": evaporation.etp,
    "sheet": evaporation.sheet,
    "compare": judging.compare,
    "calibrate": judging.calibrate,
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
    if lacking := calculation.waits_for(step):
        raise InputError(f"it needs steps.{lacking}, which was left out.")
    calculation.results[name] = BUILDERS[step.do](calculation, step)
    return calculation.results[name]


def attempt(calculation: Calculation, name: str) -> bool:
    """Build a step of a recipe. False if it is optional, and the data does not allow it."""
    with within(f"steps.{name}"):
        try:
            build(calculation, name)
        except InputError as error:
            if not calculation.recipe.steps[name].optional:
                raise
            notes.note(f"steps.{name} was left out: {error}")
            return False
    return True
