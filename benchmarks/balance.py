"""The water balance against a NumPy loop over time, and its memory as the record grows."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import gridetp
from benchmarks.common import fastest, table
from gridetp.kernels.soil import COLUMNS

CAPACITY = 100.0


def weather(steps: int, side: int, freq: str, first_year: int = 1961) -> xr.Dataset:
    """float32 rain and ETP in mm, in which wet and dry steps are about as common."""
    rng, shape, days = np.random.default_rng(first_year), (steps, side, side), 1 if freq == "D" else 30
    variables = {
        "pr": (("time", "lat", "lon"), days * 8 * rng.random(shape, np.float32), {"units": "mm"}),
        "etp": (("time", "lat", "lon"), days * (2 + 3 * rng.random(shape, np.float32)), {"units": "mm"}),
    }
    coords = {
        "time": pd.date_range(f"{first_year}-01-01", periods=steps, freq=freq),
        "lat": np.linspace(-30, 5, side),
        "lon": np.linspace(-70, -35, side),
    }
    return xr.Dataset(variables, coords)


def numpy_loop(pr: Any, etp: Any, released: float, names: Sequence[str]) -> dict[str, Any]:
    """The same outputs from a full soil, vectorised over cells, with the state in float64 as in gridetp."""
    out = {name: np.empty_like(pr) for name in names}
    storage, runoff = np.full(pr.shape[1:], CAPACITY), np.zeros(pr.shape[1:])
    for t in range(len(pr)):
        excess, before = pr[t].astype(np.float64) - etp[t], storage
        dry = excess < 0
        storage = np.where(dry, before * np.exp(excess / CAPACITY), np.minimum(before + excess, CAPACITY))
        change = storage - before
        eta = np.where(dry, pr[t] - change, etp[t])
        surplus = np.maximum(excess - change, 0)
        runoff = released * surplus + (1 - released) * runoff
        negative = CAPACITY * np.log(np.maximum(storage, 0.01) / CAPACITY)
        rows = (pr[t], etp[t], excess, negative, storage, change, eta, etp[t] - eta, surplus, runoff)
        for name, row in zip(COLUMNS, rows, strict=True):
            if name in out:
                out[name][t] = row
    return out


def speed(label: str, steps: int, side: int, freq: str, names: Sequence[str] = COLUMNS) -> list[str]:
    data = weather(steps, side, freq)
    pr, etp = data.pr.values, data.etp.values
    released = 1 - 0.5 ** (12 / 365.25) if freq == "D" else 0.5

    def ours() -> xr.Dataset:
        return gridetp.water_balance(data.pr, data.etp, CAPACITY, initial="full", components=names)

    def writing() -> list[Any]:
        """Filling as many new arrays, each with a copy of an input."""
        return [pr.copy() for _ in names]

    found = ours()
    for name, expected in numpy_loop(pr, etp, released, names).items():
        np.testing.assert_allclose(found[name][-12:], expected[-12:], atol=1e-3, err_msg=name)
    del found
    loop = fastest(lambda: numpy_loop(pr, etp, released, names), 2)
    own, floor = fastest(ours, 7), fastest(writing, 7)
    nanoseconds = [f"{each / pr.size * 1e9:.1f}" for each in (own, loop, floor)]
    return [label, *nanoseconds, f"{loop / own:.1f} ×", f"{own / floor:.2f} ×"]


def peak_memory(files: list[Path], output: Path) -> int:
    """Of the command, by day, from its default start, which reads the record twice."""
    summary = output.with_suffix(".json")
    flags = [
        "--capacity",
        CAPACITY,
        "--period",
        "day",
        "-o",
        output,
        "--summary",
        summary,
        "--overwrite",
        "-q",
    ]
    subprocess.run([sys.executable, "-m", "gridetp", "balance", *map(str, files + flags)], check=True)
    return int(json.loads(summary.read_text())["peak_memory_bytes"])


def memory(years: int, side: int) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name, f"{year}.nc") for year in range(1961, 1961 + 10 * years)]
        for year, path in enumerate(files, 1961):
            weather(365 + (year % 4 == 0), side, "D", year).to_netcdf(path)
        output = Path(name, "balance.nc")
        peak_memory(files[:1], output)  # compiling takes memory too
        short, long = (peak_memory(files[:count], output) for count in (years, 10 * years))
    label = f"{years} and {10 * years} years of days, {side**2:,} cells"
    return [label, f"{short / 1e6:.0f} MB", f"{long / 1e6:.0f} MB", f"{long / short:.2f} ×"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that it runs")
    quick = parser.parse_args().quick
    cases: list[tuple[Any, ...]] = [
        ("60 years of months, 22,500 cells", 720, 150, "MS"),
        ("4 years of days, 10,000 cells", 1461, 100, "D"),
        ("60 years of days, 400 cells", 21915, 20, "D"),
        ("The months again, without the three columns of rain and ETP", 720, 150, "MS", COLUMNS[3:]),
    ]
    table(
        ["In memory, one thread", "gridetp, ns", "NumPy loop, ns", "Writing, ns", "Faster", "Over writing"],
        (speed(*case) for case in ([("Quick", 120, 30, "MS")] if quick else cases)),
    )
    print("\nPer cell and step. Target: 10 times faster than the loop, or within 2 times the writing.\n")
    table(["Peak memory, file to file", "Short", "Long", "Ratio"], [memory(*((1, 10) if quick else (4, 70)))])
    print("\nTarget: at most 1.3 times.")


if __name__ == "__main__":
    main()
