"""Formulas composed into a graph, and the graph evaluated on NumPy arrays in one pass.

Equal calls are one node, so methods share their common steps. A node that does not vary along every
axis, such as the sun by day and latitude, is evaluated once at its own smaller shape.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridetp.kernels import loops
from gridetp.kernels.loops import BLOCK, Formula

Array = NDArray[Any]
Shape = tuple[int, ...]


@dataclass(frozen=True)
class Input:
    """An array, supplied by name when the graph is evaluated."""

    name: str


class Call:
    """A formula applied to other nodes. With a `watch`, the values that it turns to NaN are counted."""

    def __init__(self, formula: Formula, *arguments: "Node", watch: Any = None) -> None:
        self.formula, self.arguments, self.watch = formula, arguments, watch
        self._hash = hash((formula, arguments, watch))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Call)
            and self._hash == other._hash
            and (self.formula, self.watch, self.arguments) == (other.formula, other.watch, other.arguments)
        )

    def __reduce__(self) -> tuple[Any, ...]:  # hashes differ between processes
        return _rebuild, (self.formula, self.arguments, self.watch)


def _rebuild(formula: Formula, arguments: tuple["Node", ...], watch: Any) -> Call:
    return Call(formula, *arguments, watch=watch)


Node = Input | Call | float


class Count(NamedTuple):
    """What a watched call saw."""

    shape: Shape
    missing: int  # NaN in its first argument
    lost: int  # results that are NaN though no argument is


def walk(outputs: Iterable[Node], known: Any = ()) -> list[Input | Call]:
    """Each node that the outputs need, once, arguments first. It does not look behind `known` nodes."""
    seen: dict[Input | Call, None] = {}

    def visit(node: Node) -> None:
        if isinstance(node, Input | Call) and node not in seen:
            if isinstance(node, Call) and node not in known:
                for argument in node.arguments:
                    visit(argument)
            seen[node] = None

    for output in outputs:
        visit(output)
    return list(seen)


def evaluate(
    outputs: Sequence[Node], inputs: Mapping[str, Array], dtype: np.dtype[Any]
) -> tuple[list[Array], dict[Call, Count]]:
    """New arrays for the outputs, at the broadcast shape of the inputs, which all have as many axes."""
    full = np.broadcast_shapes(*(array.shape for array in inputs.values()))
    # Work along the axes in the order of the largest input's memory, which a transposed view does not show.
    largest = max(inputs.values(), key=np.size, default=np.zeros(()))
    order = list(range(len(full)))
    if not largest.flags.c_contiguous:
        order.sort(key=lambda axis: -abs(largest.strides[axis]))
    values: dict[Any, Array] = {
        Input(name): np.require(array, dtype, "AE").transpose(order) for name, array in inputs.items()
    }
    counts: dict[Call, Count] = {}
    shapes = {node: array.shape for node, array in values.items()}
    for node in walk(outputs):
        if isinstance(node, Call):
            varying = {shapes[each] for each in node.arguments if each in shapes} or {(1,) * len(full)}
            shapes[node] = varying.pop() if len(varying) == 1 else np.broadcast_shapes(*varying)
    _fill(outputs, values, shapes, counts, dtype)
    results = []
    for position, output in enumerate(outputs):
        array = values[output].transpose(np.argsort(order)) if output in values else np.array(output, dtype)
        fresh = isinstance(output, Call) and array.shape == full and output not in outputs[:position]
        results.append(array if fresh else np.broadcast_to(array, full).copy())
    return results, counts


def _fill(
    wanted: Sequence[Node],
    values: dict[Any, Array],
    shapes: Mapping[Any, Shape],
    counts: dict[Call, Count],
    dtype: np.dtype[Any],
) -> None:
    """Put the wanted calls in `values`, with one pass for each shape that they and their arguments have."""
    calls = [node for node in walk(wanted, values) if isinstance(node, Call) and node not in values]
    kept = set(wanted) | {
        argument for call in calls for argument in call.arguments if shapes.get(argument) != shapes[call]
    }
    # An argument never varies along more axes than its call, so this order has arguments first.
    for shape in sorted({shapes[call] for call in calls}, key=lambda shape: -shape.count(1)):
        group = [call for call in calls if shapes[call] == shape]
        values.update({call: np.empty(shape, dtype) for call in group if call in kept})
        counted = _run(group, values, shape, dtype)
        counts.update(
            {call: Count(shape, *row) for call, row in zip(group, counted, strict=True) if call.watch}
        )


def _run(
    calls: list[Call], values: Mapping[Any, Array], shape: Shape, dtype: np.dtype[Any]
) -> list[list[int]]:
    """Give each node a column (in its own array if it has one, else in scratch memory), and run the loops."""
    last_use = {argument: call for call in calls for argument in call.arguments}
    constants = np.array([each for each in last_use if not isinstance(each, Input | Call)], dtype)
    whole = {
        node: _address(values[node])
        for node in (*last_use, *calls)
        if node in values and values[node].shape == shape and values[node].flags.c_contiguous
    }
    pitch = (BLOCK + 16) * dtype.itemsize  # not a power of two, or the columns would evict each other
    scratch = np.empty((len(last_use) + len(calls) + 1) * pitch // dtype.itemsize, dtype)
    aligned = -(-_address(scratch) // 64) * 64
    free = [aligned + pitch * column for column in reversed(range(len(last_use) + len(calls)))]

    addresses, gathers, constant_address = dict(whole), [], _address(constants)
    for node in last_use:
        if not isinstance(node, Input | Call):
            addresses[node] = constant_address
            constant_address += dtype.itemsize
        elif node in values and node not in whole:
            addresses[node] = free.pop()
            gathers.append([_address(values[node]), addresses[node], *_axes(values[node], shape)])

    program, table, moving = [], [], []
    for call in calls:
        if call not in whole:
            addresses[call] = free.pop()
        constant = tuple(not isinstance(each, Input | Call) for each in call.arguments)
        program.append((loops.loop_address(call.formula, dtype, constant, bool(call.watch)), len(table)))
        for node in (call, *call.arguments):
            if node in whole:
                moving.append(len(table))
            table.append(addresses[node])
        for node in set(call.arguments):
            if isinstance(node, Call) and last_use[node] is call and node not in values:
                free.append(addresses[node])

    width = max(map(len, gathers), default=4)
    rows = np.array([row + [1, 0] * ((width - len(row)) // 2) for row in gathers], np.int64).reshape(
        -1, width
    )
    arrays = (np.array(each, np.int64) for each in (program, table, moving))
    return loops.run(math.prod(shape), *arrays, rows, scratch).tolist()  # type: ignore[call-arg, no-any-return]


def _address(array: Array) -> int:
    return array.ctypes.data


def _axes(array: Array, shape: Shape) -> list[int]:
    """Length and stride of each axis of a broadcast array, last first, merged where they can be."""
    axes = [1, 0]
    for length, own, stride in zip(shape[::-1], array.shape[::-1], array.strides[::-1], strict=True):
        stride = stride if own > 1 else 0
        if axes[-2] == 1:
            axes[-2:] = length, stride
        elif length == 1 or stride == axes[-2] * axes[-1]:
            axes[-2] *= length
        else:
            axes += [length, stride]
    return axes
