"""Where and how a run is done. None of this changes a result, so none of it is in a recipe."""

from __future__ import annotations

import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gridetp.errors import InputError

# Where Slurm, PBS Pro, Torque, Grid Engine and LSF say how many CPUs a job has. The first that is set counts.
_ALLOCATIONS = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NUM_PPN",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)


@dataclass(frozen=True)
class Machine:
    """The command line's flags of the same names. `shard` is as typed, such as "3/8"."""

    threads: int | None = None
    scheduler: str | None = None
    cluster: Path | None = None
    shard: str | None = None
    resume: bool = False
    quiet: bool = False
    summary: Path | None = None

    def __post_init__(self) -> None:
        if self.threads is not None and self.threads < 1:
            raise InputError(f"--threads takes a number from 1 up, not {self.threads}.")
        if self.scheduler and self.cluster:
            raise InputError("--scheduler joins a cluster and --cluster starts one. Give only one of them.")
        if self.shard is not None:
            _parse_shard(self.shard)

    @property
    def share(self) -> tuple[int, int] | None:
        """The shard as (I, N)."""
        return None if self.shard is None else _parse_shard(self.shard)

    @property
    def thread_count(self) -> int:
        return self.threads or usable_cpus()


def usable_cpus() -> int:
    """The least of what CPU affinity, cgroup quotas and a queue's allocation allow."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    allotted = [int(value) for name in _ALLOCATIONS if (value := os.environ.get(name, "")).isdecimal()]
    return max(1, min(limits + allotted[:1] + cgroup_quotas()))


def cgroup_quotas(root: Path = Path("/")) -> list[int]:
    """The CPU quota, rounded up, of this process's cgroup and of each one above it, in versions 1 and 2."""
    try:
        memberships = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return []
    quotas = []
    for _, controllers, group in memberships:
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = Path(group.lstrip("/"))
        for level in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            with suppress(OSError, ValueError):  # no such level in a container, or the quota "max"
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas


def _parse_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--shard takes I/N, with I from 1 to N, such as 3/8. It got '{text}'.")
    return int(match[1]), int(match[2])
