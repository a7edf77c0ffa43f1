"""From a zip of INMET's hourly files to daily FAO-56: whole commands, start-up included.

    python -m benchmarks.network [--quick] [--zip FILE]

The zip is São Paulo's for 2020 and 2021 if it lies in ../shared/stations, and otherwise a made-up one of its size.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

ROOT = Path(__file__).resolve().parents[1]
REAL = ROOT.parent / "shared" / "stations" / "inmet_sao_paulo_2020_2021.zip"
HEADER = (
    "Data;Hora UTC;PRECIPITAÇÃO TOTAL, HORÁRIO (mm);PRESSAO ATMOSFERICA AO NIVEL DA ESTACAO, HORARIA (mB);"
    "PRESSÃO MAX (mB);PRESSÃO MIN (mB);RADIACAO GLOBAL (Kj/m²);TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);"
    "TEMPERATURA DO PONTO DE ORVALHO (°C);TEMPERATURA MÁXIMA NA HORA ANT. (AUT) (°C);"
    "TEMPERATURA MÍNIMA NA HORA ANT. (AUT) (°C);ORVALHO MAX (°C);ORVALHO MIN (°C);"
    "UMIDADE REL. MAX. NA HORA ANT. (AUT) (%);UMIDADE REL. MIN. NA HORA ANT. (AUT) (%);"
    "UMIDADE RELATIVA DO AR, HORARIA (%);VENTO, DIREÇÃO (gr);VENTO, RAJADA MAXIMA (m/s);"
    "VENTO, VELOCIDADE HORARIA (m/s);\n"
)
FACTS = (
    "REGIAO:;SE\nUF:;SP\nESTACAO:;MADE UP\nCODIGO (WMO):;{}\n"
    "LATITUDE:;-22,5\nLONGITUDE:;-47,5\nALTITUDE:;600\nDATA DE FUNDACAO:;01/01/01\n"
)


@dataclass(frozen=True)
class Cost:
    """What a command took."""

    seconds: float
    cpu_seconds: float
    megabytes: float


def made_up() -> Iterator[tuple[str, bytes]]:
    """Two years of 43 stations."""
    random = np.random.default_rng(0)
    for year in (2020, 2021):
        ends = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
        sun = np.cos((ends.hour.to_numpy() - 15.7) * np.pi / 12)
        noise = random.uniform(0, 1, len(ends))
        air, pressure, humidity = 21 + 5 * sun + noise, 940 + 3 * noise, np.rint(70 - 20 * sun)
        light = np.where(sun > 0.1, sun * (1200 + 900 * noise), np.nan)
        columns = [
            0 * noise,
            *[pressure] * 3,
            light,
            air,
            14 + noise,
            air + 1,
            air - 1,
            15 + noise,
            13 + noise,
        ]
        table = pd.DataFrame(dict(enumerate([*columns, *[humidity] * 4, 5 * noise, 3 * noise, np.nan])))
        table.index = pd.MultiIndex.from_arrays([ends.strftime("%Y/%m/%d"), ends.strftime("%H00 UTC")])
        rows = table.round(1).to_csv(sep=";", decimal=",", header=False, lineterminator="\n")
        for number in range(43):
            code = f"A{700 + number}"
            yield f"{year}/INMET_SE_SP_{code}_.CSV", (FACTS.format(code) + HEADER + rows).encode("latin-1")


def members(path: Path) -> Iterator[tuple[str, bytes]]:
    """The files of a zip."""
    with zipfile.ZipFile(path) as archive:
        yield from ((name, archive.read(name)) for name in archive.namelist() if not name.endswith("/"))


def write_network(path: Path, files: list[tuple[str, bytes]], copies: int) -> None:
    """A zip with each station `copies` times, under codes of their own."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for copy in range(copies):
            for name, data in files:
                recoded = re.sub(rb"(?<=\(WMO\):;)[A-Z]", bytes([ord("A") + copy]), data, count=1)
                archive.writestr(f"{copy}/{name}", recoded)


def measure(*arguments: object, repeats: int) -> Cost:
    """The best of some runs of a Python module, in a process of its own."""
    costs = []
    # Without its byte code, every start would compile xarray and pandas again.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    for _ in range(repeats):
        with tempfile.TemporaryFile() as messages:
            start = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, "-m", *map(str, arguments)], cwd=ROOT, env=environment, stderr=messages
            )
            peak, usage = _watch(process.pid)
            process.returncode = 0  # it has been waited for
            if usage is None:
                messages.seek(0)
                raise SystemExit(messages.read().decode())
        costs.append(Cost(time.perf_counter() - start, usage, peak / 1e6))
    return min(costs, key=lambda cost: cost.seconds)


def _watch(pid: int) -> tuple[int, float | None]:
    """A process's peak memory and, if it succeeds, its CPU time. ru_maxrss would count ours, from the fork."""
    import psutil

    process, peak = psutil.Process(pid), 0
    while True:
        peak = max(peak, process.memory_info().rss)
        ended, status, usage = os.wait4(pid, os.WNOHANG)
        if ended:
            return peak, None if status else usage.ru_utime + usage.ru_stime
        time.sleep(0.01)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the stations, and one run of each")
    parser.add_argument("--zip", type=Path, default=REAL if REAL.exists() else None)
    arguments = parser.parse_args()
    files = list(members(arguments.zip) if arguments.zip else made_up())
    if arguments.quick:
        files = [(name, data) for name, data in files if re.search(r"_A70[1567]_", name)] or files[:8]
    repeats = 1 if arguments.quick else 3
    with tempfile.TemporaryDirectory() as scratch:
        one, ten, ours, theirs = (Path(scratch, name) for name in ("1.zip", "10.zip", "ours.nc", "theirs.nc"))
        if arguments.zip and not arguments.quick:
            one = arguments.zip.resolve()
        else:
            write_network(one, files, 1)
        write_network(ten, files, 10)
        command = ("gridetp", "etp", "-m", "fao56", "--overwrite", "-o", ours)
        measure(*command, one, repeats=1)  # compiles, if this is the first run
        measure("benchmarks.network_peer", one, theirs, repeats=1)
        large = measure(*command, ten, repeats=min(repeats, 2))
        small = measure(*command, one, repeats=repeats)
        peer = measure("benchmarks.network_peer", one, theirs, repeats=repeats)
        tuned = measure("benchmarks.network_peer", one, theirs, "--tuned", repeats=repeats)
        difference = abs(xr.load_dataset(ours)["fao56"] - xr.load_dataarray(theirs))

    stations, source = difference.sizes["station"], arguments.zip.name if arguments.zip else "a made-up zip"
    print(f"### Station network: {source}, hours to daily FAO-56\n")
    print("| Command | Stations | Seconds | CPU seconds | Peak MB |\n|---|---|---|---|---|")
    script = f"pandas {version('pandas')} and pyet {version('pyet')}"
    scripts = (f"{script}, plain", 1, peer), (f"{script}, tuned", 1, tuned)
    for label, count, cost in (*scripts, ("gridetp etp", 1, small), ("gridetp etp", 10, large)):
        figures = f"{cost.seconds:.2f} | {cost.cpu_seconds:.2f} | {cost.megabytes:.0f}"
        print(f"| {label} | {count * stations} | {figures} |")
    print("\n| Ratio | Measured | Target |\n|---|---|---|")
    print(f"| Times faster than the plain script | {peer.seconds / small.seconds:.2f} | at least 2 |")
    print(f"| Times faster than the tuned script | {tuned.seconds / small.seconds:.2f} | |")
    print(f"| Time of ten times the stations | {large.seconds / small.seconds:.2f} | at most 12 |")
    print(f"| Memory of ten times the stations | {large.megabytes / small.megabytes:.2f} | at most 1.5 |")
    print(
        f"\nOn the {int(difference.count()):,} station-days that both give, the median difference is "
        f"{float(difference.median()):.4f} mm, and 99% are within {float(difference.quantile(0.99)):.3f} mm."
    )


if __name__ == "__main__":
    main()
