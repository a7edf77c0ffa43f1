"""The folder OUT.partial, where an output is made, and the locks that keep two runs from sharing it.

The locks are the operating system's, so a run that is killed leaves none behind.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from filelock import BaseFileLock, FileLock, Timeout

from gridetp.errors import InputError

GATE = "gridetp.lock"
WHOLE = "whole"


def workspace_of(output: Path) -> Path:
    target = output.resolve()  # an output that is a link is written through
    return target.with_name(f"{target.name}.partial")


class Workspace:
    """A claim on an output: on the whole of it, or on one shard (I, N) beside the other shards of N."""

    def __init__(self, output: Path, shard: tuple[int, int] | None = None) -> None:
        self.output = output
        self.folder = workspace_of(output)
        self.shard = shard
        self.share = "shard-{}-of-{}".format(*shard) if shard else WHOLE
        self._held: list[BaseFileLock] = []

    def __enter__(self) -> Self:
        with self.gate():
            for other in self.others():
                if not (self.shard and other != self.share and other.endswith(f"-of-{self.shard[1]}")):
                    who = "Another run" if other == WHOLE else f"Another run ({other.replace('-', ' ')})"
                    raise InputError(
                        f"{who} is writing {self.output}. Wait for it, or choose another output."
                    )
            self.hold(self.share)
        return self

    def __exit__(self, *error: object) -> None:
        with self.gate():
            for lock in self._held:
                lock.release()
            if empty := not self.others() and not self.contents():
                with suppress(OSError):  # Windows deletes the file itself, on release
                    (self.folder / GATE).unlink()
        if empty:
            with suppress(OSError):  # another run has just come in
                self.folder.rmdir()

    @contextmanager
    def gate(self) -> Iterator[None]:
        """Keep every other run from starting, changing the record or leaving meanwhile."""
        while True:
            with suppress(FileNotFoundError, FileExistsError):  # the last run to leave removes the folder
                self.folder.mkdir(parents=True, exist_ok=True)
                lock = self._lock(GATE)
                lock.acquire()
                if (self.folder / GATE).exists():
                    break
                lock.release()
        try:
            yield
        finally:
            lock.release()

    def hold(self, share: str) -> None:
        """Take a share's lock, at the gate."""
        lock = self._lock(f"{share}.lock")
        lock.acquire()
        self._held.append(lock)

    def others(self) -> list[str]:
        """The shares that other live runs hold. Call it at the gate: it removes the locks of dead ones."""
        own = {GATE} | {Path(lock.lock_file).name for lock in self._held if lock.is_locked}
        live = []
        for path in self.folder.glob("*.lock"):
            if path.name not in own:
                try:
                    with self._lock(path.name).acquire(timeout=0):
                        pass
                    path.unlink(missing_ok=True)
                except Timeout:
                    live.append(path.stem)
        return live

    def contents(self) -> list[Path]:
        # NFS keeps a deleted file that is still open under a name that starts with a dot.
        return [path for path in self.folder.iterdir() if path.suffix != ".lock" and path.name[0] != "."]

    def clear(self) -> None:
        """Remove all but the locks: files first, so that no record outlives what it describes."""
        for path in sorted(self.contents(), key=Path.is_dir):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)

    def _lock(self, name: str) -> BaseFileLock:
        return FileLock(self.folder / name, thread_local=False)


def is_workspace(folder: Path) -> bool:
    """Whether what is at `folder`, if anything, is ours to use and empty."""
    try:
        names = os.listdir(folder)
    except OSError:
        return not os.path.isfile(folder)
    # The gate's file is the first to come and the last to go, except on Windows.
    return not names or GATE in names or os.name == "nt" or all(name.startswith(".nfs") for name in names)
