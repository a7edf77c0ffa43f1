"""The report's methods section, written from what the results say of themselves."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from gridetp import __version__
from gridetp.analysis.selection import as_dataset
from gridetp.study.figures.words import listed, month_name, number, places_for, say, unit
from gridetp.study.report.inputs import STEPS
from gridetp.study.report.parts import Block, References, Section, Table
from gridetp.study.report.tables import HEADINGS

Attributes = Mapping[Any, Any]

PUBLICATIONS = {
    "comparison": (
        "Camargo, A. P. and Sentelhas, P. C. (1997). Avaliação do desempenho de diferentes métodos de estimativa "
        "da evapotranspiração potencial no Estado de São Paulo, Brasil. Revista Brasileira de Agrometeorologia "
        "5(1), 89–97.",
        "Gupta, H. V., Kling, H., Yilmaz, K. K. and Martinez, G. F. (2009). Decomposition of the mean squared "
        "error and NSE performance criteria. Journal of Hydrology 377, 80–91.",
        "Nash, J. E. and Sutcliffe, J. V. (1970). River flow forecasting through conceptual models, part I. "
        "Journal of Hydrology 10(3), 282–290.",
        "Willmott, C. J. (1981). On the validation of models. Physical Geography 2(2), 184–194.",
        "Willmott, C. J., Robeson, S. M. and Matsuura, K. (2012). A refined index of model performance. "
        "International Journal of Climatology 32(13), 2088–2094.",
    ),
    "map": (
        "Shepard, D. (1968). A two-dimensional interpolation function for irregularly-spaced data. "
        "Proceedings of the 23rd ACM National Conference, 517–524.",
    ),
    "Thiessen": (
        "Thiessen, A. H. (1911). Precipitation averages for large areas. Monthly Weather Review 39(7), 1082–1084.",
    ),
}
MODELS = {
    "factor": "a factor, the ratio of the totals",
    "linear": "a slope and an intercept, by least squares",
    "mean_monthly_factor": "a factor, the mean of the monthly ratios",
}
STATISTICS = (
    "Agreement is given by the mean error (bias), the mean absolute and root mean square errors (MAE, RMSE), "
    "the regression of the estimate on the reference, the efficiencies of Nash and Sutcliffe (1970; NSE) and "
    "of Gupta et al. (2009; KGE), the indices d of Willmott (1981) and dr of Willmott et al. (2012), and the "
    "index c = r·d of Camargo and Sentelhas (1997), with its class of performance."
)
VALIDATIONS = {
    "each year": "It was scored on each year in turn, with coefficients fitted to the other years.",
    "runs of years": "It was scored on ten runs of years in turn, with coefficients fitted to the other nine.",
    "test years": "It was scored on {years}, which the fit did not see.",
    "none": "The data has no other year on which to score it.",
}


def describe_methods(
    results: xr.Dataset | xr.DataArray | Sequence[xr.Dataset],
    language: str = "en",
    analyses: Sequence[xr.Dataset] = (),
) -> Section:
    """Prose for a paper: the methods with their options and inputs, each analysis, and the references."""
    given = [results] if isinstance(results, xr.Dataset | xr.DataArray) else results
    datasets = [*map(as_dataset, given), *analyses]
    methods = {
        (str(name), variable.attrs.get("options")): variable.attrs
        for dataset in datasets
        for name, variable in dataset.data_vars.items()
        if "method" in variable.attrs and "component_of" not in variable.attrs
    }
    blocks: list[Block] = []
    if methods:
        blocks += _evapotranspiration([(name, attrs) for (name, _), attrs in methods.items()], language)
    paragraphs = [text for dataset in datasets for text in _paragraphs(dataset, language)]
    blocks += list(dict.fromkeys(filter(None, paragraphs)))
    if any(dataset.attrs.get("analysis") == "comparison" for dataset in datasets):
        blocks.append(say(STATISTICS, language))

    sources = [*methods.values(), *(dataset.attrs for dataset in datasets)]
    cited = {line.strip() for attrs in sources for line in str(attrs.get("references", "")).splitlines()}
    for dataset in datasets:
        cited.update(*(PUBLICATIONS.get(dataset.attrs.get(key, ""), ()) for key in ("analysis", "weights")))
    if cited := cited - {""}:
        blocks.append(References(sorted(cited, key=str.casefold), say("References", language)))
    return Section(say("Methods", language), blocks)


def _evapotranspiration(methods: list[tuple[str, Attributes]], language: str) -> list[Block]:
    names = listed(list(dict.fromkeys(str(attrs["method"]) for _, attrs in methods)), language)
    phrase = "Evapotranspiration was computed with gridetp {version}, by {methods}, with the options and inputs below."
    rows = [
        {
            say("Result", language): name,
            say("Method", language): say(str(attrs.get("long_name", attrs["method"])), language),
            say("Options", language): _settings(attrs.get("options")),
            say("Inputs", language): _settings(attrs.get("routes")),
        }
        for name, attrs in methods
    ]
    blocks: list[Block] = [say(phrase, language, version=__version__, methods=names)]
    for name, attrs in methods:
        if "calibration" in attrs:
            facts = json.loads(attrs["calibration"])
            phrase = "{name} was corrected by {model}, fitted against {reference}."
            blocks.append(
                say(
                    phrase,
                    language,
                    name=name,
                    model=say(MODELS[facts["model"]], language),
                    reference=facts["reference"],
                )
            )
    return [*blocks, Table(pd.DataFrame(rows), say("The methods, as they ran.", language))]


def _settings(text: str | None) -> str:
    """JSON such as {"albedo": 0.23} as "albedo: 0.23"."""
    try:
        settings = json.loads(text or "{}")
    except ValueError:
        return str(text)

    def words(value: Any) -> str:
        if isinstance(value, dict):
            return "; ".join(f"{key}: {words(each)}" for key, each in value.items() if each is not None)
        if isinstance(value, list):
            return ", ".join(map(words, value))
        return (
            f"{value:g}"
            if isinstance(value, float)
            else str(value).lower()
            if isinstance(value, bool)
            else str(value)
        )

    return words(settings) or "–"


def _paragraphs(dataset: xr.Dataset, language: str) -> Iterator[str]:
    if writer := _WRITERS.get(dataset.attrs.get("analysis", "")):
        yield " ".join(filter(None, writer(dataset, language)))
    if "deficit" in dataset and "method" not in dataset["deficit"].attrs and "analysis" not in dataset.attrs:
        yield " ".join(_balance(dataset, language))


def _grouped(attrs: Attributes, language: str) -> str:
    place, *period = attrs["by"].split()
    words = say("with all places pooled" if place == "pooled" else "for each station or cell", language)
    if period:
        words += ", " + say("by {period}", language, period=say(period[0], language))
    if "seasons" in attrs:
        seasons = json.loads(attrs["seasons"]).items()
        words += f" ({'; '.join(name + ': ' + ', '.join(month_name(each, language) for each in months) for name, months in seasons)})"
    return words


def _comparison(comparison: xr.Dataset, language: str) -> Iterator[str]:
    attrs = comparison.attrs
    yield say(
        "The estimates were compared with {reference} over complete pairs of {values}, {grouped}, and ranked by {statistic}.",
        language,
        reference=attrs["reference"],
        values=say(STEPS.get(attrs.get("step", ""), "values"), language),
        grouped=_grouped(attrs, language),
        statistic=say(HEADINGS[attrs["rank_by"]], language),
    )
    if attrs.get("common") == "true":
        yield say("All methods were judged on the same steps.", language)


def _calibration(calibration: xr.Dataset, language: str) -> Iterator[str]:
    attrs = calibration.attrs
    yield say(
        "Each estimate was calibrated against {reference} with {model}, {grouped}.",
        language,
        reference=attrs["reference"],
        model=say(MODELS[attrs["model"]], language),
        grouped=_grouped(attrs, language),
    )
    yield say(VALIDATIONS[attrs["validation"]], language, years=listed(attrs["test_years"].split(), language))


def _groups(summary: xr.Dataset, language: str) -> Iterator[str]:
    phrase = (
        "Stations were averaged by group ({groups}), and are given as the mean ± its standard error, s/√n."
    )
    yield say(phrase, language, groups=listed(summary["group"].values.ravel().tolist(), language))


def _regions(summary: xr.Dataset, language: str) -> Iterator[str]:
    if summary.attrs["weights"] == "cells":
        yield say("Means by region weigh each cell by its area inside the region.", language)
    else:
        yield say(
            "Means by region weigh each station by the area of its Thiessen (1911) polygon inside the region.",
            language,
        )


def _map(errors: xr.Dataset, language: str) -> Iterator[str]:
    if "rmse" not in errors:
        return
    terms = [
        say(term, language) for term in ("latitude", "longitude", "elevation") if f"per_{term}" in errors
    ]
    rmse = errors.attrs["leave_one_out_rmse"]
    yield say(
        "{name} was mapped by a linear regression on {terms}, plus its residuals weighted by inverse squared "
        "distance (Shepard, 1968). Predicting each station from the others gave a root mean square error of {error}.",
        language,
        name=errors.attrs["variable"],
        terms=listed(terms, language),
        error=f"{number(rmse, language, places_for(rmse))} {unit(errors['rmse'].attrs.get('units'))}".strip(),
    )


def _balance(balance: xr.Dataset, language: str) -> Iterator[str]:
    yield say(
        "The soil water balance follows Thornthwaite and Mather (1955): storage falls exponentially while "
        "potential evapotranspiration exceeds rain, and otherwise refills up to the soil's capacity.",
        language,
    )


_WRITERS: dict[str, Callable[[xr.Dataset, str], Iterator[str]]] = {
    "comparison": _comparison,
    "calibration": _calibration,
    "groups": _groups,
    "regions": _regions,
    "map": _map,
}
