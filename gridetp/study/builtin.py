"""The recipes that ship in the package, for `gridetp init`."""

import shutil
import tomllib
from pathlib import Path

from gridetp.errors import InputError, nearest
from gridetp.io.writers import atomic

_PACKAGE = Path(__file__).parents[1]
# A wheel has them inside the package, and a checkout beside it.
FOLDER = _PACKAGE / "recipes" if (_PACKAGE / "recipes").is_dir() else _PACKAGE.parent / "recipes"
CLUSTER = "cluster"


def titles() -> dict[str, str]:
    """What each one is, by name."""
    recipes = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in sorted(FOLDER.glob("*.toml"))}
    found = {name: tables["title"] for name, tables in recipes.items()}
    return found | {CLUSTER: "A folder with a Slurm profile, an sbatch array script and a Snakemake workflow"}


def copy_out(name: str, target: Path | None, overwrite: bool) -> list[Path]:
    """Copy a recipe to a file or into a folder; by default, into the current one."""
    name = name.removesuffix(".toml")
    if name not in titles():
        raise InputError(f"There is no built-in recipe '{name}'. {nearest(name, titles())}")
    if name == CLUSTER:
        sources = sorted(path for path in (FOLDER / name).iterdir() if path.is_file())
        copies = {(target or Path(name)) / path.name: path for path in sources}
    else:
        source = FOLDER / f"{name}.toml"
        is_file = target is not None and target.suffix == ".toml"
        copies = {target if target and is_file else (target or Path()) / source.name: source}
    for path in copies:
        atomic.check(path, overwrite, copies.values())
    for path, source in copies.items():
        with atomic.writing(path, overwrite) as temporary:
            shutil.copyfile(source, temporary)
    return list(copies)
