"""The flags that several commands share. Each is stored under the name of its key in a recipe."""

import math
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from pathlib import Path

PERIODS = ("day", "dekad", "month", "year", "normal")
RULES = ("scale", "strict")


def number(text: str) -> float:
    """A finite number."""
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"'{text}' is not a number; write it with a decimal point, as in -19.47")
    return value


def words(text: str) -> list[str]:
    """A list with commas."""
    return [word.strip() for word in text.split(",") if word.strip()]


def assignment(text: str) -> tuple[str, str]:
    """NAME=VALUE."""
    name, _, value = text.partition("=")
    if not name.strip() or not value.strip():
        raise ArgumentTypeError(f"'{text}' must be a name, '=' and a value, with no spaces between them")
    return name.strip(), value.strip()


def years(text: str) -> tuple[int, int]:
    """FIRST-LAST."""
    parts = text.replace(",", "-").replace(":", "-").split("-")
    if len(parts) != 2 or not all(part.isdecimal() for part in parts):
        raise ArgumentTypeError(f"'{text}' must be a first and a last year, as in 1991-2020")
    return int(parts[0]), int(parts[1])


def _bbox(text: str) -> tuple[float, ...]:
    if len(edges := text.split(",")) != 4:
        raise ArgumentTypeError(f"'{text}' must be four numbers, west,south,east,north: -50,-25,-44,-19")
    return tuple(number(edge) for edge in edges)


def add_input(parser: ArgumentParser, required: bool = True) -> None:
    """The files, and how to read them."""
    parser.add_argument(
        "files",
        nargs="+" if required else "*",
        metavar="INPUT",
        help="a file, folder, glob or zip; or example:sao_paulo_1967, example:sete_lagoas_1984",
    )
    add_reading(parser)


def add_reading(parser: ArgumentParser) -> None:
    """What the files do not say, and which part of them to read."""
    add = parser.add_argument_group("what the files don't say").add_argument
    add(
        "--var",
        dest="variables",
        action="append",
        type=assignment,
        metavar="NAME=SOURCE[:UNIT]",
        help="which column or variable is which, as in tasmax=TMAX:degC",
    )
    add("--lat", metavar="DEGREES", help="latitude; south is negative")
    add("--lon", metavar="DEGREES", help="longitude; west is negative")
    add("--elevation", metavar="M_OR_FILE", help="metres, or a NetCDF or GeoTIFF map")
    add("--wind-height", metavar="M", help="height of the wind measurement")
    add("--utc-offset", type=number, metavar="HOURS", help="local time less UTC: -3 in Brasília")
    add("--stations", metavar="FILE", help="a table of station codes and coordinates")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read a date such as 03/04/2020")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, '.' or ','")
    add("--accumulation", choices=("step", "running"), help="hourly amounts, or running totals since 00 UTC")
    add = parser.add_argument_group("a part of the input").add_argument
    add("--start", metavar="DATE", help="2020, 2020-03 or 2020-03-15")
    add("--end", metavar="DATE", help="likewise; both ends are included")
    add("--bbox", type=_bbox, metavar="W,S,E,N", help="a box, in degrees")
    add("--skip-bad", action="store_true", help="go on past unreadable files, and list them")


def add_methods(parser: ArgumentParser, help: str, required: bool = True) -> None:
    """The methods and their options."""
    add = parser.add_argument_group("methods").add_argument
    add("-m", "--method", action="extend", type=words, required=required, metavar="[LABEL=]METHOD", help=help)
    add(
        "--set",
        action="append",
        type=assignment,
        metavar="[LABEL.]OPTION=VALUE",
        help="an option: a word, a number, twelve monthly numbers with commas, or a map file. "
        "With no label, for each method that has the option",
    )
    add(
        "--estimate-missing",
        action="store_true",
        help="fill missing inputs by another route, then by FAO-56's estimates, and flag them",
    )
    add("--calibration", metavar="FILE", help="apply coefficients saved by 'gridetp calibrate --save'")


def add_completeness(parser: ArgumentParser) -> None:
    """Whether totals say how much of their period had data."""
    parser.add_argument(
        "--completeness",
        action=BooleanOptionalAction,
        help="add the share of each period that had data (etp does so when --period joins several steps)",
    )


def add_gap_rules(parser: ArgumentParser) -> None:
    """How much may be missing from a day, a month or a normal."""
    add = parser.add_argument_group("gap rules").add_argument
    add(
        "--gap-rule",
        dest="rule",
        choices=RULES,
        help="scale: a period with few gaps is its mean times its length; strict: any gap voids it "
        "(default: scale for ET and for means, strict for measured totals)",
    )
    add("--rain-gaps", dest="rain", choices=RULES, help="the same for rain (default strict)")
    add("--min-hours", type=int, metavar="N", help="hours that a day needs (default 22)")
    add("--min-sun", type=number, metavar="SHARE", help="share of the day's sun that radiation needs (0.9)")
    add("--max-missing", type=int, metavar="DAYS", help="days that a month may lack (10)")
    add("--max-run", type=int, metavar="DAYS", help="days in a row that a month may lack (4)")
    add("--min-years", type=number, metavar="SHARE", help="share of its years that a normal needs (0.8)")
    add("--base-period", type=years, metavar="FIRST-LAST", help="the years of a normal (default: all)")


def add_output(parser: ArgumentParser, folder: bool = False) -> None:
    """Where the results go."""
    add = parser.add_argument_group("output").add_argument
    if folder:
        add("-o", "--output", type=Path, metavar="FOLDER", help="the results folder (default: NAME_results)")
    else:
        add(
            "-o",
            "--output",
            type=Path,
            metavar="OUT",
            help=".nc, .zarr, .csv, .parquet, .xlsx or .tif (default: a table on a terminal, CSV on a pipe)",
        )
    add("--overwrite", action="store_true", help="replace an existing output")
    add("--compression", type=int, choices=range(10), metavar="0-9", help="deflate level (default 1)")
    add("--pack", action="store_true", help="store values as 16-bit integers")


def add_machine(parser: ArgumentParser) -> None:
    """Where and how the work runs. None of this changes a value, so none of it is in a recipe."""
    add = parser.add_argument_group("machine").add_argument
    add("--threads", type=int, metavar="N", help="default: the CPUs that this process may use")
    add("--memory", metavar="SIZE", help="memory to plan chunks for, as in 4GB")
    add("--scheduler", metavar="ADDRESS_OR_FILE", help="run on a Dask cluster that is already up")
    add("--cluster", type=Path, metavar="PROFILE.toml", help="start workers as the profile says: Slurm, PBS…")
    add(
        "--shard", metavar="I/N", help="do the I-th of N shares (I from 1); the last one completes the output"
    )
    add("--resume", action="store_true", help="go on from the finished parts of a run that was stopped")
    add("--summary", type=Path, metavar="FILE.json", help="write inputs, counts, timings and peak memory")
    add("-q", "--quiet", action="store_true", help="no progress or notes; errors only")
