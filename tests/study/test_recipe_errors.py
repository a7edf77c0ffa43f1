"""A faulty recipe is refused before any work, by its key."""

import os
from pathlib import Path

import pytest
from recipe_fuzzer import fault, reading_fault
from study_inputs import network

from gridetp.study.recipe_file import LARGEST_RECIPE

START = 'format = 1\nmethods = ["fao56"]\n[input]\nfiles = ["never_read.csv"]\n'
ETP = START + "[steps.etp]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["format = 1"]),
        ("format = 2", ["Upgrade"]),
        ("format = 1\ntitel = 'x'", ["titel", "'title'"]),
        ("format = 1\n[input", ["not valid TOML"]),
        ('format = 1\ntitle = "C:\\Users"', ["single quotes"]),
        (START, ["steps"]),
        (START + "latitude = 3\n[steps.etp]", ["input.latitude"]),
        (START + "bbox = [1, 2]\n[steps.etp]", ["input.bbox"]),
        (START + "[steps.monthly]", ["steps.monthly.do"]),
        (START + "[steps.x]\ndo = 'balanse'", ["steps.x.do", "'balance'"]),
        (START + "[steps.balance]", ["steps.balance.capacity is missing"]),
        (START + "[steps.balance]\ncapasity = 100", ["steps.balance.capasity", "'capacity'"]),
        (START + "[steps.balance]\ncapacity = 'soil.nc'", ["soil.nc"]),
        (START + "[steps.'../x']\ndo = 'etp'", ["cannot name a file"]),
        (ETP + "period = 'monht'", ["steps.etp.period", "'month'"]),
        (ETP + "show = 'yes'", ["steps.etp.show", "true or false"]),
        (ETP + "methods = ['fao65']", ["steps.etp", "'fao56'"]),
        (ETP + "figures = ['mapz']", ["steps.etp.figures[1]", "'maps'"]),
        (ETP + "figures = ['ranking']", ["steps.etp", "compare"]),
        (ETP + "calibration = 'later'", ["steps.etp", "later"]),
        (ETP + "[options]\nalbeedo = 0.2", ["albeedo"]),
        (ETP + "[gaps]\nmin_hours = 30", ["gaps", "24"]),
        (ETP + "[steps.totals]\nof = 'ept'\nperiod = 'year'", ["steps.totals", "'etp'"]),
        (ETP + "[steps.ETP]\ndo = 'etp'", ["same name"]),
        (ETP + "[steps.compare]\nreference = 'turc'\nrank_by = 'rsme'", ["steps.compare", "'rmse'"]),
        pytest.param("format = 1\n" + "#" * LARGEST_RECIPE, ["limit"], id="too large"),
        pytest.param("a" + ".a" * 200_000 + " = 1", ["too deeply"], id="deep key"),
        pytest.param("a = " + "[" * 200_000, ["too deeply"], id="deep list"),
        pytest.param(START + "".join(f"[steps.s{n}]\n" for n in range(201)), ["200"], id="many steps"),
    ],
)
def test_the_error_names_the_key_and_the_nearest(cli, text, words):
    Path("r.toml").write_text(text)
    error = cli("run r.toml").error
    assert all(word in error for word in words), error
    assert os.listdir() == ["r.toml"]


@pytest.mark.parametrize(
    ("name", "content", "word"),
    [
        ("r.toml", "title = 'São Paulo'".encode("latin-1"), "UTF-8"),
        ("r.json", b"[1]", "record.json"),
        ("r.json", b'{"format": "gridetp record", "version": 2}', "version"),
        ("r.json", b'{"format": "gridetp record", "version": 1}', "damaged"),
    ],
)
def test_files_that_are_no_recipe(cli, name, content, word):
    Path(name).write_bytes(content)
    assert word in cli(f"run {name}").error


def test_a_figure_of_a_station_that_is_not_there(cli):
    Path("r.toml").write_text(ETP + "figures = [{ kind = 'series', stations = ['Santoz'] }]")
    error = cli("run r.toml --input example:sao_paulo_1967 --dry-run").error
    assert error.startswith("steps.etp") and "'Santos'" in error


def test_damaged_recipes_run_or_are_refused(cli):
    network("AB").to_csv("days.csv", index=False)
    assert not list(filter(None, (fault(seed, "--dry-run") for seed in range(30))))
    assert not list(filter(None, map(reading_fault, range(1500))))
