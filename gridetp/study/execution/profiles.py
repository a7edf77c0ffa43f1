"""Cluster profiles: a few keys of our own, and the rest handed to dask-jobqueue or LocalCluster."""

from __future__ import annotations

import inspect
import socket
import tomllib
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from gridetp.errors import InputError, nearest, require

VERSION = 1
LOOPBACK = "127.0.0.1"
QUEUES = {
    "htcondor": "HTCondorCluster",
    "lsf": "LSFCluster",
    "moab": "MoabCluster",
    "oar": "OARCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "slurm": "SLURMCluster",
}

_LARGEST = 2**20  # bytes
_COMMON = {"version", "kind", "interface", "host", "dashboard", "tls", "wait"}
_LOCAL = {"workers", "threads", "memory", "local_directory"}
_NOT_FROM_A_FILE = {"self", "scheduler", "name", "security", "protocol"}
_TYPES: dict[str, type] = {
    **dict.fromkeys(["jobs", "workers", "threads", "cores", "processes"], int),
    **dict.fromkeys(["kind", "interface", "host", "dashboard", "wait", "memory"], str),
    **dict.fromkeys(["job_extra_directives", "job_script_prologue", "worker_extra_args"], list),
    **dict.fromkeys(["tls", "scheduler_options"], dict),
}


@dataclass(frozen=True)
class Profile:
    path: Path
    kind: str
    jobs: int  # to submit; none for a local cluster
    wait: float | None  # seconds without a worker before the run gives up
    has_dashboard: bool
    arguments: dict[str, Any]

    @property
    def cluster_class(self) -> Any:
        return _cluster_class(self.kind)


def read_profile(path: Path, cpus: int) -> Profile:
    """A local cluster shares `cpus` among its workers, unless the profile says otherwise."""
    keys = _load(path)
    _check(path, keys)
    kind, wait = keys["kind"], _seconds(path, keys.get("wait"))
    security = {"security": _security(path, keys["tls"]), "protocol": "tls://"} if "tls" in keys else {}
    # Dask's defaults are every interface and, for the dashboard, even when the scheduler is on one.
    dashboard = {
        "dashboard": "dashboard" in keys,
        "dashboard_address": keys.get("dashboard", f"{LOOPBACK}:0"),
    }
    if dashboard["dashboard_address"].lstrip(":").isdigit():
        dashboard["dashboard_address"] = f"{LOOPBACK}:{keys['dashboard'].lstrip(':')}"
    if kind == "local":
        return Profile(
            path, kind, 0, wait, "dashboard" in keys, _local_arguments(keys, dashboard, cpus) | security
        )
    return Profile(
        path,
        kind,
        keys.get("jobs", 1),
        wait,
        "dashboard" in keys,
        _queue_arguments(keys, dashboard) | security,
    )


def _local_arguments(keys: dict[str, Any], dashboard: dict[str, Any], cpus: int) -> dict[str, Any]:
    workers = keys.get("workers") or max(1, cpus // keys.get("threads", 1))
    return {
        **_listening(keys, LOOPBACK),
        "n_workers": workers,
        "threads_per_worker": keys.get("threads") or max(1, cpus // workers),
        "processes": True,
        "memory_limit": keys.get("memory", "auto"),
        "local_directory": keys.get("local_directory"),
        "scheduler_kwargs": dashboard,
    }


def _queue_arguments(keys: dict[str, Any], dashboard: dict[str, Any]) -> dict[str, Any]:
    import dask

    arguments = {key: value for key, value in keys.items() if key not in _COMMON | {"jobs"}}
    configured = dask.config.get(f"jobqueue.{keys['kind']}", {})  # a site's jobqueue.yaml
    scheduler = dashboard | keys.get("scheduler_options", configured.get("scheduler-options") or {})
    if interface := keys.get("interface", configured.get("interface")):
        arguments["interface"] = interface
    if "host" in keys or not {"host", "interface"} & scheduler.keys():
        scheduler |= _listening(keys | {"interface": interface}, socket.gethostname())
    extra = keys.get("worker_extra_args", configured.get("worker-extra-args") or [])
    worker = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0", *extra]
    return {"job_name": "gridetp", **arguments, "scheduler_options": scheduler, "worker_extra_args": worker}


def _listening(keys: dict[str, Any], default: str) -> dict[str, str]:
    if keys.get("interface") and "host" not in keys:
        return {"interface": keys["interface"]}
    return {"host": keys.get("host", default)}


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
        if len(content) > _LARGEST:
            raise ValueError("it is over a megabyte")
        return tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"The cluster profile {path} can't be read: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is not a cluster profile in TOML: {error}.") from error


def _check(path: Path, keys: dict[str, Any]) -> None:
    if keys.get("version", VERSION) != VERSION:
        raise InputError(f"{path} has version {keys['version']!r}, and this gridetp reads version {VERSION}.")
    kinds = ["local", *QUEUES]
    if keys.get("kind") not in kinds:
        raise InputError(
            f'{path} must say its kind, as in kind = "slurm". {nearest(keys.get("kind", ""), kinds)}'
        )
    known = _COMMON | (_LOCAL if keys["kind"] == "local" else _queue_keys(keys["kind"]))
    for key, value in keys.items():
        if key not in known:
            raise InputError(f"{path}: a {keys['kind']} profile has no key '{key}'. {nearest(key, known)}")
        expected: Any = _TYPES.get(key, type(value))
        if type(value) is not expected or (key in _TYPES and expected is int and value < 1):
            words = {int: "a whole number from 1 up", str: "text in quotes", list: "a list", dict: "a table"}
            raise InputError(f"{path}: {key} must be {words[expected]}, not {value!r}.")


def _cluster_class(kind: str) -> Any:
    if kind == "local":
        return require("distributed", "cluster").LocalCluster
    require("dask_jobqueue", "cluster")
    return getattr(import_module("dask_jobqueue"), QUEUES[kind])


def _queue_keys(kind: str) -> set[str]:
    keys = {"jobs", "scheduler_options", "shared_temp_directory"}
    for job_class in _cluster_class(kind).job_cls.__mro__:
        if job_class.__module__.startswith("dask_jobqueue"):
            parameters = inspect.signature(job_class.__init__).parameters.values()
            keys |= {each.name for each in parameters if each.kind == each.POSITIONAL_OR_KEYWORD}
    return keys - _NOT_FROM_A_FILE


def _seconds(path: Path, text: str | None) -> float | None:
    from dask.utils import parse_timedelta

    try:
        return None if text is None else parse_timedelta(text)
    except (ValueError, KeyError, IndexError) as error:
        raise InputError(f'{path}: wait must be a time such as "30 minutes", not {text!r}.') from error


def _security(path: Path, tls: dict[str, Any]) -> Any:
    if tls.keys() != {"ca_file", "cert", "key"}:
        raise InputError(f"{path}: [tls] takes the three files ca_file, cert and key.")
    files = {key: (path.parent / Path(str(name)).expanduser()).absolute() for key, name in tls.items()}
    for key, file in files.items():
        if not file.is_file():
            raise InputError(f"{path}: tls.{key} is {file}, and there is no such file.")
    roles = ("client", "scheduler", "worker")
    pairs = {f"tls_{role}_{key}": str(files[key]) for role in roles for key in ("cert", "key")}
    security = require("distributed", "cluster").Security
    return security(require_encryption=True, tls_ca_file=str(files["ca_file"]), **pairs)
