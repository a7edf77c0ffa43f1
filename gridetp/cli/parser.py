"""The commands and their arguments. Nothing heavy is imported here, so that --help is instant."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from gridetp import __version__
from gridetp.cli import flags
from gridetp.errors import InputError, nearest

_METHOD_WORDS = re.compile(r"([\w-]+=)?\w+(,([\w-]+=)?\w+)*")
_METHODS_HELP = "a method, or 'all'; repeat it for several. 'gridetp methods' lists them"


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")

    def flags(self) -> list[str]:
        """Every flag that the command takes."""
        return list(self._option_string_actions)


def _season(text: str) -> tuple[str, list[int]]:
    name, months = flags.assignment(text)
    if span := re.fullmatch(r"([1-9]|1[0-2])-([1-9]|1[0-2])", months):
        first, last = int(span[1]), int(span[2])
        return name, [(first + step - 1) % 12 + 1 for step in range((last - first) % 12 + 1)]
    if not all(month.isdecimal() for month in flags.words(months)):
        raise ArgumentTypeError(f"'{text}' must be a name and months from 1 to 12: dry=7,8,9 or wet=10-6")
    return name, [int(month) for month in flags.words(months)]


def _computing(parser: ArgumentParser) -> None:
    flags.add_input(parser)
    flags.add_gap_rules(parser)
    flags.add_output(parser)
    flags.add_machine(parser)


def _etp(parser: ArgumentParser) -> None:
    parser.add_argument("--period", choices=flags.PERIODS, help="totals in mm (default: rates, step by step)")
    flags.add_completeness(parser)
    flags.add_methods(parser, _METHODS_HELP)
    _computing(parser)


def _convert(parser: ArgumentParser) -> None:
    parser.add_argument("--period", choices=flags.PERIODS, help="totals of amounts and means of the rest")
    flags.add_completeness(parser)
    _computing(parser)


def _against_reference(parser: ArgumentParser, by: str) -> None:
    add = parser.add_argument
    add(
        "--reference",
        required=True,
        metavar="METHOD_OR_COLUMN",
        help="a method, a label or a measured column",
    )
    add(
        "--column",
        dest="columns",
        action="append",
        metavar="NAME",
        help="a column of the input to be judged, even if a method has its name",
    )
    add("--period", choices=flags.PERIODS, help="use totals over this period (default: the input's steps)")
    add("--by", action="extend", type=flags.words, metavar="GROUPING", help=by)
    add(
        "--season",
        dest="seasons",
        action="append",
        type=_season,
        metavar="NAME=MONTHS",
        help="a season of your own, as in dry=7,8,9 or wet=10-6 (default: DJF, MAM, JJA, SON)",
    )
    flags.add_methods(
        parser, "a method, 'all', or a column of the input; repeat it for several", required=False
    )


def _compare(parser: ArgumentParser) -> None:
    _against_reference(
        parser,
        "station (the default), cell, season, month, year or pooled. "
        "Season alone pools the places, and station,season keeps them apart",
    )
    add = parser.add_argument
    add("--rank-by", metavar="STATISTIC", help="what the ranking goes by (default rmse)")
    add(
        "--statistics",
        dest="keep",
        action="extend",
        type=flags.words,
        metavar="NAME,...",
        help="keep only these",
    )
    add("--common", action="store_true", help="use only the steps for which every method has a value")
    _computing(parser)


def _calibrate(parser: ArgumentParser) -> None:
    _against_reference(
        parser,
        "station (the default), cell, season, month or pooled. "
        "Month alone pools the places, and station,month keeps them apart",
    )
    add = parser.add_argument
    add("--model", choices=("factor", "linear", "mean_monthly_factor"), help="what to fit (default factor)")
    add(
        "--test-year",
        dest="test_years",
        action="append",
        type=int,
        metavar="YEAR",
        help="score on this year, left out of the fit (default: each year in turn)",
    )
    add("--save", type=Path, metavar="FILE.json", help="save the coefficients, for --calibration")
    _computing(parser)


def _sheet(parser: ArgumentParser) -> None:
    parser.add_argument("--by", choices=("dekad", "week"), help="the subtotals (default dekad)")
    parser.add_argument("--language", choices=("en", "pt"), help="of the headings (default en)")
    flags.add_methods(parser, _METHODS_HELP)
    _computing(parser)


def _soil(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--capacity",
        action="extend",
        type=flags.words,
        required=True,
        metavar="MM",
        help="the water that the soil can hold: 100; several, as in 50,100,150; a map or a table of "
        "stations; or a column of --stations",
    )
    flags.add_methods(parser, "the method that gives ETP (default: the input's own etp)", required=False)
    _computing(parser)


def _soil_gaps(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--gaps",
        choices=("unknown", "fill"),
        help="unknown (the default): no result until storage is known again; fill: use the normal, flagged",
    )


def _balance(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--period", choices=("day", "dekad", "month", "normal"), help="the balance's step (default month)")
    add("--initial", metavar="START", help="normal (the default), full, unknown, a depth, or a saved state")
    add("--save-state", type=Path, metavar="FILE.nc", help="save the last state, for a later --initial")
    add("--components", action="extend", type=flags.words, metavar="NAME,...", help="only these results")
    add(
        "--runoff-fraction", type=flags.number, metavar="SHARE", help="what runs off each month (default 0.5)"
    )
    _soil_gaps(parser)
    _soil(parser)


def _cropping(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--crop",
        required=True,
        metavar="CROP",
        help="one that 'gridetp crops' lists, or your own: 'kc=0.3,1.2,0.6; days=20,35,40,30'",
    )
    add(
        "--sowing",
        action="extend",
        type=flags.words,
        metavar="WHEN",
        help="10-21 for every year, 2020-10-21, or a dekad from 1 to 36 (default: every dekad)",
    )
    add("--period", choices=("day", "dekad"), help="the balance's step (default dekad)")
    add(
        "--initial",
        metavar="START",
        help="the soil at sowing: full, 50%% or a depth (default: as it is then)",
    )
    _soil_gaps(parser)
    _soil(parser)


def _crop(parser: ArgumentParser) -> None:
    parser.add_argument("--by", choices=("season", "step"), help="a row for each sowing, or for each step")
    _cropping(parser)


def _zoning(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--isna", type=flags.number, metavar="RATIO", help="the ISNA that a good year reaches (default 0.55)")
    add("--phase", metavar="PHASE", help="initial, development, mid (the default), late or season")
    _cropping(parser)


def _crops(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")


def _measured(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", metavar="KIND", help="drainage_lysimeter, weighing_lysimeter, reservoir or basin")
    add(
        "--set",
        dest="terms",
        action="append",
        type=flags.assignment,
        metavar="TERM=VALUE",
        help="a term that is not a column, with its unit, as in 'area=2 m2' or 'inflow=3 m3/s'",
    )
    add("--period", choices=flags.PERIODS, help="totals over this period (default: the table's steps)")
    flags.add_input(parser, required=False)
    flags.add_gap_rules(parser)
    flags.add_output(parser)
    flags.add_machine(parser)


def _inspect(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")
    flags.add_input(parser)
    flags.add_machine(parser)


def _methods(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="METHOD", help="describe this one in full")
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")


def _run(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("recipe", type=Path, metavar="RECIPE.toml", help="a recipe, or the record.json of an earlier run")
    add("--input", dest="files", action="extend", nargs="+", metavar="INPUT", help="instead of input.files")
    add(
        "--set",
        action="append",
        type=flags.assignment,
        metavar="KEY=VALUE",
        help="change a key of the recipe, as in language=pt or steps.balance.capacity=75; or a method's option",
    )
    add("--dry-run", action="store_true", help="show the plan and its size; compute and write nothing")
    flags.add_reading(parser)
    flags.add_output(parser, folder=True)
    flags.add_machine(parser)


def _init(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="NAME", help="the recipe to copy (default: list them)")
    add("-o", "--output", type=Path, metavar="PATH", help="where to put it (default: NAME.toml, here)")
    add("--overwrite", action="store_true", help="replace an existing file")


_COMMANDS: dict[str, tuple[str, Callable[[ArgumentParser], None]]] = {
    "etp": ("evaporation and potential evapotranspiration, by any method", _etp),
    "balance": ("the soil water balance of Thornthwaite & Mather, sequential or normal", _balance),
    "classes": ("Thornthwaite's indices and climate class, from the normal balance", _soil),
    "crop": ("a crop's water balance: crop ET, actual ET, irrigation need and ISNA", _crop),
    "zoning": ("for each sowing dekad, the share of years in which a crop has enough water", _zoning),
    "measured": ("evaporation from the balance of a lysimeter, a reservoir or a basin", _measured),
    "compare": ("score methods against a reference method or a measured column", _compare),
    "calibrate": ("fit methods to a reference, and save the coefficients", _calibrate),
    "sheet": ("a station's monthly sheet: each day's means and ET, with subtotals", _sheet),
    "inspect": ("what was recognised, in which units, its gaps, and which methods can run", _inspect),
    "convert": ("write the cleaned climate itself", _convert),
    "methods": ("list the methods, or give one's inputs, options, equation and source", _methods),
    "crops": ("list the built-in crops", _crops),
    "run": ("a whole study from a recipe: data, figures and a report", _run),
    "init": ("copy one of the built-in recipes, to edit", _init),
}
COMMAND_NAMES = tuple(_COMMANDS)


def command_parser(command: str) -> _Parser:
    """The parser of one command."""
    summary, add_arguments = _COMMANDS[command]
    description = f"{summary[0].upper()}{summary[1:]}."
    parser = _Parser(prog=f"gridetp {command}", description=description, allow_abbrev=False)
    parser.set_defaults(command=command)
    add_arguments(parser)
    return parser


def _top_parser() -> _Parser:
    listing = "\n".join(f"  {name:<11}{summary}" for name, (summary, _) in _COMMANDS.items())
    parser = _Parser(
        prog="gridetp",
        usage="gridetp COMMAND ...",
        description="Evapotranspiration and water balances for one station or a continent.\n\n"
        f"commands:\n{listing}",
        epilog="'gridetp COMMAND --help' lists a command's flags. To begin:\n"
        "  gridetp etp example:sao_paulo_1967 -m penman_open_water --period month",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gridetp {__version__}")
    return parser


def parse(argv: Sequence[str]) -> Namespace:
    """The command and its arguments. Inputs and flags may come in any order."""
    command, *rest = [str(word) for word in argv] or [""]
    if command in ("-h", "--help", "--version"):
        _top_parser().parse_args([command])
    if command not in _COMMANDS:
        problem = f"There is no command '{command}'." if command else "Give a command."
        raise InputError(f"{problem} {nearest(command, _COMMANDS)} See 'gridetp --help'.")
    parser = command_parser(command)
    rest = _spelt_out(rest)
    for word in rest[: rest.index("--") if "--" in rest else None]:
        flag = word.partition("=")[0]
        if flag.startswith("--") and flag not in parser.flags():
            hint = nearest(flag, parser.flags())
            hint = hint if hint.startswith("Did") else f"See '{parser.prog} --help'."
            raise InputError(f"'{command}' has no flag {flag}. {hint}")
    if command == "run":  # --input would take a recipe that follows it for data
        rest = _recipe_first(rest)
    return parser.parse_intermixed_args(rest)


def _recipe_first(argv: list[str]) -> list[str]:
    is_last = len(argv) > 2 and re.search(r"\.(toml|json)$", argv[-1]) and not argv[-2].startswith("-")
    return [argv[-1], *argv[:-1]] if is_last and not argv[-1].startswith("-") else argv


def _spelt_out(argv: list[str]) -> list[str]:
    """Rewrite what argparse would misread: `--bbox -50,-25,-44,-19`, and `-m fao56 turc`."""
    spelt: list[str] = []
    for word in argv:
        if re.match(r"-\.?\d", word) and spelt and re.fullmatch(r"--[a-z-]+", spelt[-1]):
            spelt[-1] += f"={word}"
        elif spelt[-2:-1] in (["-m"], ["--method"]) and _METHOD_WORDS.fullmatch(word) and not _exists(word):
            spelt += ["-m", word]
        else:
            spelt.append(word)
    return spelt


def _exists(word: str) -> bool:
    try:
        return Path(word).exists()
    except OSError:  # too long to be a file's name
        return False
