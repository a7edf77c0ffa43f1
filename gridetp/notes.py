"""What a run says besides its results: notes, and counts of missing, impossible and estimated values.

Both may arise inside a Dask task. On a distributed worker they travel as events under TOPIC, for the
client to pass to `deliver`.
"""

import logging
import sys
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

TOPIC = "gridetp"

logger = logging.getLogger("gridetp")


@dataclass(eq=False)
class Log:
    """The notes and counts of one run."""

    notes: list[str] = field(default_factory=list)
    parts: dict[tuple[str, str, str], int] = field(default_factory=dict)

    def counts(self, kind: str) -> dict[str, int]:
        """How many values of each variable were "missing", "impossible" or "estimated"."""
        total: Counter[str] = Counter()
        for (counted, variable, _), count in list(self.parts.items()):
            if counted == kind:
                total[variable] += count
        return dict(sorted(total.items()))


_logs: list[Log] = []
_lock = threading.Lock()


@contextmanager
def collecting() -> Iterator[Log]:
    """Gather what every thread notes and tallies. Meanwhile, each note is logged once."""
    log = Log()
    _logs.append(log)
    try:
        yield log
    finally:
        _logs.remove(log)


def note(text: str) -> None:
    """Tell the user of a choice made for them, or of something odd in their data."""
    _send(("note", text))


def tally(kind: str, variable: str, count: int, part: object) -> None:
    """Count values of one `part` of a variable. A part that is computed twice counts once."""
    if count:
        _send(("tally", kind, variable, int(count), str(part)))


def deliver(event: Sequence[Any]) -> None:
    """Take in a note or a tally, made here or on a worker."""
    if event[0] == "note":
        with _lock:
            unaware = [log for log in _logs if event[1] not in log.notes]
            for log in unaware:
                log.notes.append(event[1])
        if len(unaware) == len(_logs):
            logger.warning("%s", event[1])
        return
    _, kind, variable, count, part = event
    for log in _logs:
        log.parts[kind, variable, part] = count
    if kind == "impossible" and not _logs:  # no summary will follow, so say it now
        logger.warning("%s: %d impossible value(s) became NaN.", variable, count)


def _send(event: tuple[Any, ...]) -> None:
    try:
        worker = sys.modules["distributed"].get_worker()
    except (KeyError, AttributeError, ValueError):
        deliver(event)
    else:
        worker.log_event(TOPIC, event)
        if not _logs:  # nobody may be listening to the events, so the worker's own log gets it too
            deliver(event)
