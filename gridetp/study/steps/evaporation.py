"""Steps that start from the climate: the climate itself, the methods, and measured evaporation."""

from dataclasses import replace

import xarray as xr

from gridetp import notes
from gridetp.climate.days import to_days
from gridetp.climate.limits import screened
from gridetp.climate.periods import totals
from gridetp.climate.steps import TimeAxis, time_axis
from gridetp.climate.vocabulary import SITE, VARIABLES
from gridetp.errors import InputError, nearest
from gridetp.study import recipe
from gridetp.study.calculation import Calculation, Result, at_places

_DAY_RULES = ("gaps", "min_hours", "min_sun")


def _wants_completeness(calculation: Calculation, step: recipe.Etp | recipe.Convert) -> bool:
    if step.completeness and not step.period:
        raise InputError("Completeness is that of a period. Give --period too.")
    if step.completeness is None:
        return step.do == "etp" and calculation.joins_steps(step.period)
    return step.completeness


def etp(calculation: Calculation, step: recipe.Etp) -> Result:
    data = calculation.estimates(step, step.period, completeness=_wants_completeness(calculation, step))
    return Result(data, estimates=data)


def convert(calculation: Calculation, step: recipe.Convert) -> Result:
    """The climate in the vocabulary's units, without its impossible values."""
    climate, completeness = calculation.climate, _wants_completeness(calculation, step)
    if step.period is None:
        known = [
            str(name) for name, each in climate.items() if name in VARIABLES and "method" not in each.attrs
        ]
        return Result(
            climate.assign(
                {
                    name: _cleaned(climate[name], name, time_axis(climate))
                    for name in known
                    if name not in SITE
                }
            )
        )
    data = _gathered(climate, step.period, completeness, calculation.rules(step.period))
    if "pr" in data and calculation.recipe.gaps.rain != calculation.recipe.gaps.rule:
        others = [name for name, each in climate.items() if name != "pr" and "time" in each.dims]
        rules = calculation.rules(step.period, rain=True)
        data.update(_gathered(climate.drop_vars(others), step.period, completeness, rules))
    return Result(data)


def _cleaned(variable: xr.DataArray, name: str, axis: TimeAxis) -> xr.DataArray:
    """An hour's or a month's rain is an amount, as people write it, and not a rate per day."""
    clean = screened(variable, name)
    per_step = axis.step == "hour" or (axis.step != "day" and not VARIABLES[name].unit.startswith("MJ"))
    if VARIABLES[name].kind != "amount" or not per_step or axis.dim not in clean.dims:
        return clean
    amounts = clean.copy(data=(clean * xr.DataArray(axis.days.astype(clean.dtype), dims=axis.dim)).data)
    amounts.attrs.pop("standard_name", None)  # that of the rate
    return amounts.assign_attrs(units=VARIABLES[name].unit.removesuffix(" d-1"))


def _gathered(climate: xr.Dataset, period: str, completeness: bool, rules: dict[str, object]) -> xr.Dataset:
    result = totals(climate, period, completeness=completeness, **rules)  # type: ignore[arg-type]
    if time_axis(climate).step != "hour":
        return result
    # Only to_days finds a day's extremes among its hours, and the wind's speed from its parts.
    days = to_days(climate, **{key: rules[key] for key in _DAY_RULES if key in rules})  # type: ignore[arg-type]
    if derived := [name for name in days if name not in result]:
        others = [name for name, each in days.items() if name not in derived and "time" in each.dims]
        result.update(totals(days.drop_vars(others), period, **rules))  # type: ignore[arg-type]
    return result


def sheet(calculation: Calculation, step: recipe.Sheet) -> Result:
    """The sheet's rows, each a label along the dimension `row`."""
    from gridetp.study.sheet import monthly_sheet

    estimates = calculation.estimates(step, None)
    frame = monthly_sheet(calculation.climate, estimates, step.by)
    keys, columns = (
        frame.columns[:4],
        [heading.removesuffix("]").rpartition(" [") for heading in frame.columns[4:]],
    )
    data = xr.Dataset(
        {name: ("line", frame[f"{name} [{unit}]"].to_numpy(), {"units": unit}) for name, _, unit in columns},
        {key: ("line", frame[key].to_numpy(int if key in ("year", "month") else str)) for key in keys},
    )
    return Result(data, estimates=estimates)


def _against_reference(calculation: Calculation, step: recipe.Referring) -> tuple[xr.Dataset, xr.DataArray]:
    """A step's estimates and their reference, on one time step."""
    from gridetp.study.choices import is_method

    name, declared = step.reference, calculation.recipe.methods
    by_method = name in declared or (is_method(calculation.recipe, name) and name not in calculation.climate)
    climate = at_places(calculation.climate, step.stations, "stations")
    judged = step.methods or ([] if step.columns else list(declared))
    estimates = xr.Dataset()
    if judged:
        estimates = calculation.estimates(replace(step, methods=judged), step.period, also=[name] * by_method)
    if by_method and (step.calibration or not judged):  # the reference is never calibrated
        estimates.update(calculation.estimates(replace(step, methods=[name], calibration=None), step.period))
    estimates = at_places(estimates, step.stations, "stations") if estimates else estimates

    def measured(heading: str) -> xr.DataArray:
        column = _column(climate, heading)
        if step.period or (estimates and time_axis(column).step != time_axis(estimates).step):
            return totals(column, step.period or "day", **calculation.rules(step.period or "day"))
        return column

    reference = estimates[name] if by_method else measured(name)
    columns = {each.name: each for each in map(measured, step.columns)}
    estimates = estimates.drop_vars([name, f"{name}_estimated"], errors="ignore").assign(columns)
    if not estimates:
        raise InputError(f"There is nothing to set against the reference, {name}. Give another method.")
    return estimates, reference


def _column(climate: xr.Dataset, name: str) -> xr.DataArray:
    """A measured variable, by gridetp's name for it or by the file's."""
    from gridetp.methods.registry import METHODS

    headings = {str(key): str(each.attrs.get("source_name", key)) for key, each in climate.data_vars.items()}
    matches = [key for key, heading in headings.items() if name in (heading, *_without_unit(heading))]
    if name not in headings and len(matches) != 1:
        hint = nearest(name, [*headings, *METHODS])
        raise InputError(
            f"'{name}' is neither a method nor one column of the input, which has "
            f"{', '.join(headings)}. {f'{hint} ' if hint.startswith('Did') else ''}"
            f"For a column that was not recognised, give --var 'measured={name}:mm', and call it measured."
        )
    column = climate[name if name in headings else matches[0]]
    if column.attrs.get("units"):
        return column
    # Without a unit, its totals would be means.
    notes.note(f"{name} has no unit, and is taken as mm in each step. To change it: --var NAME={name}:UNIT.")
    return column.assign_attrs(units="mm")


def _without_unit(heading: str) -> list[str]:
    return [heading.partition(bracket)[0].strip() for bracket in "[("]


def compare(calculation: Calculation, step: recipe.Compare) -> Result:
    from gridetp import analysis

    estimates, reference = _against_reference(calculation, step)

    def scores(by: list[str], seasons: dict[str, list[int]] | None = None) -> xr.Dataset:
        return analysis.compare(
            estimates, reference, by=by, seasons=seasons, rank_by=step.rank_by, common=step.common
        )

    data = scores(step.grouping, step.seasons or None)
    places = any(
        size > 1 for dim, size in data.sizes.items() if dim not in ("method", "season", "month", "year")
    )
    extras = {"ranking": scores(["pooled"])} if data.sizes["method"] > 1 and places else {}
    return Result(data, extras, estimates, reference)


def calibrate(calculation: Calculation, step: recipe.Calibrate) -> Result:
    from gridetp import analysis

    estimates, reference = _against_reference(calculation, step)
    data = analysis.calibrate(
        estimates,
        reference,
        model=step.model,
        by=step.grouping,
        seasons=step.seasons or None,
        test_years=step.test_years or None,
    )
    return Result(data, estimates=estimates, reference=reference)


def measured(calculation: Calculation, step: recipe.Measured) -> Result:
    from gridetp.balance.measured import evaporation

    for name in step.terms.keys() & {"kind", "table"}:
        raise InputError(f"'{name}' is not a term of a balance.")
    table = calculation.climate if calculation.recipe.input.files else None
    data = evaporation(step.kind, table, **step.terms).to_dataset()
    if step.period and table is None:
        raise InputError("A period's totals need a table with dates, and only numbers were given.")
    return Result(totals(data, step.period, **calculation.rules(step.period)) if step.period else data)
