"""A command's flags as a recipe of one step, so that commands and recipes take one path."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from gridetp.errors import InputError, nearest
from gridetp.study.recipe import STEPS, Gaps, Input, Output, Recipe

Kind = TypeVar("Kind")


def filled(kind: type[Kind], arguments: Namespace, **instead: Any) -> Kind:
    """A dataclass from the flags that bear its fields' names. What was not given keeps its default."""
    given = vars(arguments) | instead
    names = [each.name for each in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: given[name] for name in names if given.get(name) is not None})


def input_of(arguments: Namespace) -> Input:
    return filled(Input, arguments, variables=once_each(arguments.variables, "--var"))


def recipe_of(arguments: Namespace) -> Recipe:
    given = vars(arguments)  # not a copy
    if "=" in given.get("reference", ""):  # LABEL=METHOD, as after -m
        given["method"] = [*(given["method"] or []), given["reference"]]
        given["reference"] = given["reference"].partition("=")[0]
    if "reference" in given:
        given["method"], columns = _methods_and_columns(given["method"] or [], given["reference"])
        given["columns"] = [*columns, *(given["columns"] or [])]
    methods, options = _methods(given.get("method") or [], once_each(given.get("set"), "--set"), arguments)
    step = filled(
        STEPS[arguments.command],
        arguments,
        methods=[label for label in methods if label != given.get("reference")],
        seasons=once_each(given.get("seasons"), "--season"),
        terms=once_each(given.get("terms"), "--set"),
        save_state=bool(given.get("save_state")),
        save=None,
    )
    return Recipe(
        language=given.get("language") or "en",
        input=input_of(arguments),
        gaps=filled(Gaps, arguments),
        methods=methods,
        options=options,
        steps={arguments.command: step},
        output=filled(Output, arguments),
    )


def once_each(pairs: Iterable[tuple[str, Any]] | None, flag: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs or ():
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives '{name}' twice, as {found[name]} and as {value}. Keep one.")
    return found


def _methods_and_columns(words: Sequence[str], reference: str) -> tuple[list[str], list[str]]:
    """Against a reference, a word after -m that is no method is a column of the input."""
    from gridetp.methods.registry import METHODS

    methods = [word for word in words if "=" in word or word == "all" or word in METHODS]
    return methods, [word for word in words if word not in (*methods, reference)]


def _methods(
    words: Sequence[str], settings: dict[str, str], arguments: Namespace
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The methods by label, each with its own options, and the options for any method that has them."""
    methods: dict[str, Any] = {}
    for word in words:
        label, name = word.partition("=")[0], word.rpartition("=")[2]
        if label in methods:
            raise InputError(f"Two results would be named '{label}'. Label one: -m LABEL={name}.")
        methods[label] = {"method": name}
    options = {}
    for key, value in settings.items():
        label, dot, option = key.rpartition(".")
        if option == "method":
            raise InputError("--set cannot change a method. Give it with -m LABEL=METHOD.")
        if not dot:
            options[option] = value
            continue
        if label not in methods and label != getattr(arguments, "reference", None) and "all" not in methods:
            hint = nearest(label, methods) if methods else "Give a method with -m."
            raise InputError(f"--set {key}: no result is labelled '{label}'. {hint}")
        methods.setdefault(label, {"method": label})[option] = value
    return methods, options
