"""Which methods a step runs, with which options."""

from collections.abc import Sequence
from typing import Any

from gridetp.methods.registry import METHODS, requests, takes
from gridetp.study.recipe import Recipe


def chosen(recipe: Recipe, labels: Sequence[str] = ()) -> dict[str, dict[str, Any]]:
    """The methods with these labels, or all of the recipe's, each as `method` and its own options.

    A method that needs no options can be used by its name without being declared.
    """
    found = {}
    for label in labels or recipe.methods:
        given = recipe.methods.get(label, label)
        found[label] = {"method": given} if isinstance(given, str) else {"method": label, **given}
    return found


def shared_options(recipe: Recipe, methods: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Those of the options for any method that one of these has."""
    names = [each["method"] for each in methods.values()]
    records = METHODS.values() if "all" in names else [METHODS[name] for name in names]
    return {
        key: value
        for key, value in recipe.options.items()
        if any(takes(each, key, value) for each in records)
    }


def is_method(recipe: Recipe, word: str) -> bool:
    """Whether a word is a label or a method's name, rather than a column's."""
    return word != "all" and (word in recipe.methods or word in METHODS)


def check_methods(recipe: Recipe, labels: Sequence[str]) -> None:
    """Check names and options before anything is read. A map stands in as any coefficient."""
    import xarray as xr

    from gridetp.study.paths import is_file_name

    def plain(options: dict[str, Any]) -> dict[str, Any]:
        return {
            key: xr.DataArray(float("nan")) if is_file_name(each) else each for key, each in options.items()
        }

    requests({label: plain(each) for label, each in chosen(recipe, labels).items()}, plain(recipe.options))
