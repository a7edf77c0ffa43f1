"""Turn a run of formulas into one vector loop over contiguous columns.

Every loop has the same C signature, so the driver in driver.py can call any of them through its address.
"""

import hashlib
import threading
from functools import cache, reduce
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gridetp.kernels.compiling import cached
from gridetp.kernels.graph import Formula

WORD, _COUNT = ir.IntType(64), ir.IntType(32)
_SIGNATURE = types.void(types.int64, types.int64, types.int64)
_compiling = threading.Lock()


class Step(NamedTuple):
    """One formula of a loop."""

    formula: Formula
    arguments: tuple[int, ...]  # places in the loop's values: its operands, then the result of each step
    stored: bool  # whether its result goes to a column


class Loop(NamedTuple):
    """`for i in range(length): result[i] = g(f(a[i], k), b[i])`, for any steps and operands.

    It is called with (length, table, counts). The table says where to find the address of each operand, and
    then of each stored result. To each of `counts` it adds how often there was a NaN among a set of its values.
    """

    constant: tuple[bool, ...]  # of each operand: whether it is one value, and not a column
    steps: tuple[Step, ...]
    counted: tuple[tuple[int, ...], ...]  # those sets


def address_of(loop: Loop, dtype: np.dtype[Any]) -> int:
    """Where the loop's machine code is. It is compiled, or read from the cache, on first use."""
    with _compiling:
        return int(_compiled(loop, dtype.name).address)


@cache
def _compiled(loop: Loop, dtype: str) -> Any:
    def vector(length: int, table: int, counts: int) -> None:
        body(length, table, counts)  # type: ignore[name-defined]  # noqa: F821

    steps = [(step.formula.__module__, step.formula.__name__, *step[1:]) for step in loop.steps]
    structure = hashlib.sha256(repr((loop.constant, steps, loop.counted)).encode()).hexdigest()[:16]
    # As a global and not a closure, the body stays out of the key of numba's cache.
    names = {"body": _body(loop, getattr(types, dtype)), "__name__": __name__}
    return cached(
        lambda **options: numba.cfunc(_SIGNATURE, **options),
        FunctionType(vector.__code__, names),
        f"_{steps[-1][1]}_{dtype}_{structure}",
    )


def _body(loop: Loop, real: Any) -> Any:
    @intrinsic
    def body(typing_context: Any, length: Any, table: Any, counts: Any) -> Any:
        functions = [typing_context.resolve_value_type(step.formula) for step in loop.steps]
        calls = [
            function.get_call_type(typing_context, (real,) * len(step.arguments), {})
            for function, step in zip(functions, loop.steps, strict=True)
        ]

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            length, table, counts = arguments
            _align_stack(builder)
            columns = _Columns(builder, table, context.get_value_type(real))
            operands = [columns.next() for _ in loop.constant]
            results = [columns.next() if step.stored else None for step in loop.steps]
            constants = {at: builder.load(operands[at]) for at, fixed in enumerate(loop.constant) if fixed}
            counters = _Counters(builder, len(loop.counted))
            with cgutils.for_range(builder, length) as each:
                values = [
                    constants[at] if at in constants else columns.load(column, each.index)
                    for at, column in enumerate(operands)
                ]
                for step, function, call, result in zip(loop.steps, functions, calls, results, strict=True):
                    given = [values[at] for at in step.arguments]
                    value = context.get_function(function, call)(builder, given)
                    values.append(context.cast(builder, value, call.return_type, real))
                    if result is not None:
                        columns.store(values[-1], result, each.index)
                for index, places in enumerate(loop.counted):
                    counters.add(index, [values[at] for at in places])
            counters.report(counts)
            return context.get_dummy_value()

        return _SIGNATURE, generate

    return body


def _align_stack(builder: Any) -> None:
    """One aligned variable makes LLVM align the frame. Otherwise each spilled vector straddles two cache lines."""
    variable = cgutils.alloca_once(builder, WORD)
    variable.align = 64
    builder.asm(ir.FunctionType(ir.VoidType(), [variable.type]), "", "r", [variable], side_effect=True)


class _Columns:
    """Reads and writes columns, and tells LLVM that no column written is also read."""

    def __init__(self, builder: Any, table: Any, real: Any) -> None:
        self.builder, self.used = builder, 0
        self.table = builder.inttoptr(table, real.as_pointer().as_pointer().as_pointer())
        metadata = builder.module.add_metadata
        self.read = metadata([metadata(["read", metadata(["columns"])])])

    def next(self) -> Any:
        self.used += 1
        return self.builder.load(self.builder.load(self.builder.gep(self.table, [WORD(self.used - 1)])))

    def load(self, column: Any, index: Any) -> Any:
        value = self.builder.load(self.builder.gep(column, [index]))
        value.set_metadata("alias.scope", self.read)
        return value

    def store(self, value: Any, column: Any, index: Any) -> None:
        self.builder.store(value, self.builder.gep(column, [index])).set_metadata("noalias", self.read)


class _Counters:
    """Counts of NaN. Two share a 32-bit word, and so a vector register: a block has under 2¹⁴ values."""

    STEP = 3  # adding 1 where a condition holds takes LLVM three instructions; any other number, one

    def __init__(self, builder: Any, count: int) -> None:
        self.builder, self.count = builder, count
        self.words = [cgutils.alloca_once_value(builder, _COUNT(0)) for _ in range(0, count, 2)]

    def add(self, index: int, values: list[Any]) -> None:
        builder, word = self.builder, self.words[index // 2]
        is_nan = reduce(builder.or_, (builder.fcmp_unordered("uno", each, each) for each in values))
        step = builder.select(is_nan, _COUNT(self.STEP << 16 * (index % 2)), _COUNT(0))
        builder.store(builder.add(builder.load(word), step), word)

    def report(self, address: Any) -> None:
        builder = self.builder
        totals = builder.inttoptr(address, WORD.as_pointer())
        for index in range(self.count):
            word = builder.zext(builder.load(self.words[index // 2]), WORD)
            half = builder.and_(builder.lshr(word, WORD(16 * (index % 2))), WORD(0xFFFF))
            total = builder.gep(totals, [WORD(index)])
            builder.store(builder.add(builder.load(total), builder.udiv(half, WORD(self.STEP))), total)
