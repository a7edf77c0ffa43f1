"""The recipe that `gridetp run` runs: a file's, with what the flags change."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from gridetp.cli.recipes import once_each
from gridetp.errors import InputError
from gridetp.study.paths import located
from gridetp.study.recipe import Input, Output, Recipe
from gridetp.study.recipe_file import as_tables, changed, read_toml, validated


def recipe_to_run(arguments: Namespace, tables: dict[str, Any] | None = None) -> Recipe:
    """Paths in the file are from its folder, and those of the flags are from the current one.

    `tables` stand in for the file's, when that is a record.
    """
    path: Path = arguments.recipe
    tables = read_toml(path) if tables is None else tables
    try:
        tables = as_tables(located(validated(tables), path.parent))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    given = vars(arguments) | {
        "variables": tables["input"]["variables"] | once_each(arguments.variables, "--var")
    }
    for table, kind in (("input", Input), ("output", Output)):
        flags = {key.name: given.get(key.name) for key in fields(kind)}
        tables[table] |= {
            key: value for key, value in flags.items() if value is not None and value is not False
        }
    tables["methods"] = {
        label: {"method": each} if isinstance(each, str) else each
        for label, each in tables["methods"].items()
    }
    for key, text in once_each(arguments.set, "--set").items():
        tables = changed(tables, _in_full(key), text)
    return located(validated(tables), Path())


def _in_full(key: str) -> str:
    """As in the other commands, OPTION and LABEL.OPTION are a method's."""
    first, dot, _ = key.partition(".")
    if first in [each.name for each in fields(Recipe)]:
        return key
    return f"methods.{key}" if dot else f"options.{key}"
