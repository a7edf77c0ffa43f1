"""The soil water balance of Thornthwaite & Mather (1955), as Nimer & Brandão (1989) set it out. All in mm."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridetp.kernels.aggregation import screened
from gridetp.kernels.compiling import compiled, formula
from gridetp.kernels.elementary import at_least, at_most, exp, log

Array = NDArray[Any]

COLUMNS = (
    "pr",
    "etp",
    "pr_minus_etp",
    "accumulated_negative",
    "storage",
    "storage_change",
    "eta",
    "deficit",
    "surplus",
    "runoff",
)
STATE = ("storage_low", "storage_high", "runoff", "runoff_forgotten")
PR_FILLED, ETP_FILLED, STORAGE_UNKNOWN, RUNOFF_RESTARTED = 1, 2, 4, 8

AGREEMENT = 0.5  # how near the runs from empty and from full must come for storage to be known
LEAST_STORAGE = 0.01  # keeps the accumulated negative finite
FORGOTTEN = 0.01  # runoff is flagged while more than this share of what it lost at a restart would remain

# A tile of cells goes through all the steps in one small scratch array. Its rows are at offsets known when
# compiling, so LLVM can see that they do not overlap, and vectorises across the cells.
_TILE = 512
_PR, _ETP, _EXCESS, _NEGATIVE, _STORAGE, _CHANGE, _ETA, _DEFICIT, _SURPLUS, _RUNOFF = range(
    0, 10 * _TILE, _TILE
)
_LOW, _HIGH, _ROUTED, _LOST, _CAPACITY, _FLAG, _END = range(10 * _TILE, 17 * _TILE, _TILE)


@formula
def retained(excess: float, capacity: float) -> float:
    """The share of its storage that a soil keeps through a step in which rain less ETP is `excess`."""
    return exp(at_most(excess, 0.0) / capacity)


@formula
def next_storage(storage: float, excess: float, kept: float, capacity: float) -> float:
    """Storage after a step. It never falls as `storage` rises, which is what lets a gap be bracketed."""
    return storage * kept if excess < 0 else at_most(storage + excess, capacity)


@formula
def actual_et(pr: float, etp: float, change: float) -> float:
    """ETP in a wet step; in a dry one, the rain and what the soil gave up."""
    return at_most(pr - change, etp) if pr < etp else etp + 0 * change


@formula
def surplus_of(excess: float, storage: float, capacity: float) -> float:
    """What a soil that held `storage` cannot take in."""
    return at_least(storage + excess - capacity, 0.0)


@compiled
def add_to_slots(values: Array, readings: Array, slots: Array, total: Array, count: Array) -> None:
    """Add each valid step of (time, cells) `values` to its slot of the year."""
    for t in range(values.shape[0]):
        row, sums, counts = values[t], total[slots[t]], count[slots[t]]
        factor, low, high, rounding = readings[t, 0], readings[t, 1], readings[t, 2], readings[t, 3]
        for i in range(row.size):
            amount = screened(row[i] * factor, low, high, rounding)
            sums[i] += amount if amount == amount else 0.0
            counts[i] += amount == amount


@compiled
def periodic_storage(pr: Array, etp: Array, capacity: Array) -> Array:
    """The storage that a cycle of (time, cells) steps brings back to itself; NaN if a step is missing.

    Each step scales storage, or adds to it up to a limit, so any run of steps is x -> min(m, a x + b).
    m is the run from full, and the fixed point is exact, however many wet seasons there are.
    """
    m, a, b = capacity.copy(), np.ones(capacity.size), np.zeros(capacity.size)
    for t in range(pr.shape[0]):
        for i in range(capacity.size):
            excess = pr[t, i] - etp[t, i]
            kept = retained(excess, capacity[i])
            m[i] = next_storage(m[i], excess, kept, capacity[i])
            b[i] = next_storage(b[i], excess, kept, np.inf)
            a[i] *= kept
    for i in range(capacity.size):
        if a[i] < 1:
            m[i] = at_most(m[i], b[i] / (1 - a[i]))
    return m


@compiled
def _load(scratch: Array, at: int, row: Array, reading: Array) -> int:
    """Put a row of amounts in the scratch array, and count the impossible ones."""
    amounts, impossible = scratch[at : at + row.size], 0
    factor, low, high, rounding = reading[0], reading[1], reading[2], reading[3]
    for i in range(row.size):
        amount = screened(row[i] * factor, low, high, rounding)
        impossible += (amount != amount) & (row[i] == row[i])
        amounts[i] = amount
    return impossible


@compiled
def _fill(scratch: Array, at: int, normal: Array, flag: float) -> None:
    for i in range(normal.size):
        if np.isnan(scratch[at + i]) and not np.isnan(normal[i]):
            scratch[at + i] = normal[i]
            scratch[_FLAG + i] += flag


@compiled
def _step(s: Array, cells: int, released: float) -> None:
    for i in range(min(cells, _TILE)):
        pr, etp, capacity = s[_PR + i], s[_ETP + i], s[_CAPACITY + i]
        excess, kept = pr - etp, retained(pr - etp, capacity)
        before = s[_LOW + i] if s[_LOW + i] == s[_HIGH + i] else np.nan
        low = next_storage(s[_LOW + i], excess, kept, capacity)
        high = next_storage(s[_HIGH + i], excess, kept, capacity)
        known = high - low <= AGREEMENT  # false in a gap, where both are NaN
        storage = (low + high) / 2 if known else np.nan
        eta = actual_et(pr, etp, storage - before)
        surplus = surplus_of(excess, before, capacity)
        runoff = released * surplus + (1 - released) * s[_ROUTED + i]
        flowing, lost = runoff == runoff, s[_LOST + i]

        s[_LOW + i] = storage if known else low if low == low else 0.0
        s[_HIGH + i] = storage if known else high if high == high else capacity
        s[_ROUTED + i] = runoff if flowing else 0.0
        s[_LOST + i] = ((1 - released) * lost if lost > FORGOTTEN else 0.0) if flowing else 1.0
        s[_EXCESS + i], s[_STORAGE + i], s[_CHANGE + i] = excess, storage, storage - before
        s[_ETA + i], s[_DEFICIT + i], s[_SURPLUS + i], s[_RUNOFF + i] = eta, etp - eta, surplus, runoff
        s[_FLAG + i] += (
            (RUNOFF_RESTARTED if s[_LOST + i] > FORGOTTEN else 0.0) if flowing else STORAGE_UNKNOWN
        )


@compiled
def _accumulated_negative(s: Array, cells: int) -> None:
    for i in range(min(cells, _TILE)):
        capacity = s[_CAPACITY + i]
        s[_NEGATIVE + i] = capacity * log(at_most(at_least(s[_STORAGE + i], LEAST_STORAGE) / capacity, 1.0))


@compiled
def copy_into(target: Array, source: Array) -> None:
    for i in range(target.size):
        target[i] = source[i]


@compiled
def run_balance(
    pr: Array,
    etp: Array,
    readings: Array,
    capacity: Array,
    released: float,
    slots: Array,
    normals: Array,
    state: Array,
    columns: tuple[Array, ...],
    flags: Array,
) -> tuple[int, int]:
    """Advance `state` (STATE, cells) through (time, cells) steps, and count the impossible rain and ETP.

    `readings` is (2, time, 4): for rain and ETP, the factor that gives mm, then low, high and rounding.
    Where `normals` (2, slots, cells) is not empty, a
    gap takes the normal of its step's slot. Each of COLUMNS, and `flags`, is written unless it is empty.
    `released` is the share of the surplus that runs off in its own step.
    """
    scratch = np.zeros(_END)
    bad_pr = bad_etp = 0
    for start in range(0, capacity.size, _TILE):
        stop = min(start + _TILE, capacity.size)
        cells = stop - start
        copy_into(scratch[_CAPACITY : _CAPACITY + cells], capacity[start:stop])
        for row in range(len(STATE)):
            copy_into(scratch[_LOW + row * _TILE : _LOW + row * _TILE + cells], state[row, start:stop])
        for t in range(pr.shape[0]):
            bad_pr += _load(scratch, _PR, pr[t, start:stop], readings[0, t])
            bad_etp += _load(scratch, _ETP, etp[t, start:stop], readings[1, t])
            scratch[_FLAG : _FLAG + cells] = 0
            if normals.size:
                _fill(scratch, _PR, normals[0, slots[t], start:stop], PR_FILLED)
                _fill(scratch, _ETP, normals[1, slots[t], start:stop], ETP_FILLED)
            _step(scratch, cells, released)
            if columns[_NEGATIVE // _TILE].size:
                _accumulated_negative(scratch, cells)
            for row in range(len(columns)):
                if columns[row].size:
                    copy_into(columns[row][t, start:stop], scratch[row * _TILE :])
            if flags.size:
                copy_into(flags[t, start:stop], scratch[_FLAG:])
        for row in range(len(STATE)):
            copy_into(state[row, start:stop], scratch[_LOW + row * _TILE :])
    return bad_pr, bad_etp
