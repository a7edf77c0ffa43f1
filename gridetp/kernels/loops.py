"""Turn a formula into a vector loop over contiguous columns, and run a list of such loops block by block.

Every loop has one C signature, so `run` can call any of them through its address. Compiling is then once
per formula, not once per combination of method, route and option, while a block still stays in the cache.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from gridetp.kernels.compiling import cached, compiled

Formula = Callable[..., float]
Integers = NDArray[np.int64]

BLOCK = 1024  # values per column: the columns in use at one time then fit the first-level cache

# (length, address of a table of addresses: the result's, then each argument's) -> packed counts
_SIGNATURE = types.int64(types.int64, types.int64)
_WORD, _COUNT = ir.IntType(64), ir.IntType(32)
_compiling = threading.Lock()


def loop_address(formula: Formula, dtype: np.dtype[Any], constant: tuple[bool, ...], counted: bool) -> int:
    """The address of `formula`'s loop. `constant` marks the arguments that are one value, not a column."""
    with _compiling:
        return int(_loop(formula, dtype.name, constant, counted).address)


@cache
def _loop(formula: Formula, dtype: str, constant: tuple[bool, ...], counted: bool) -> Any:
    def loop(length: int, table: int) -> int:
        return body(length, table)  # type: ignore[name-defined, no-any-return]  # noqa: F821

    pattern = "".join("k" if each else "v" for each in constant)
    variant = f"_{formula.__module__.rpartition('.')[2]}_{formula.__name__}_{dtype}_{pattern}{'_n' * counted}"
    # As a global and not a closure, the body stays out of the key of numba's cache.
    names = {"body": _body(formula, getattr(types, dtype), constant, counted), "__name__": __name__}
    return cached(
        lambda **options: numba.cfunc(_SIGNATURE, **options), type(loop)(loop.__code__, names), variant
    )


def _body(formula: Formula, real: Any, constant: tuple[bool, ...], counted: bool) -> Any:
    """`for i in range(length): result[i] = formula(a[i], b[i], k)`, for any number of arguments.

    A counted loop returns how many first arguments were NaN, and in the upper half of the word how many
    results were NaN though no argument was.
    """

    @intrinsic
    def body(typing_context: Any, length: Any, table: Any) -> Any:
        function = typing_context.resolve_value_type(formula)
        call = function.get_call_type(typing_context, (real,) * len(constant), {})

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            result, *columns = _addresses(
                builder, arguments[1], context.get_value_type(real), len(constant) + 1
            )
            constants = [
                builder.load(column) if fixed else None
                for column, fixed in zip(columns, constant, strict=True)
            ]
            missing, lost = (cgutils.alloca_once_value(builder, _COUNT(0)) for _ in range(2))
            with cgutils.for_range(builder, arguments[0]) as step:
                values = [
                    builder.load(builder.gep(column, [step.index])) if fixed is None else fixed
                    for column, fixed in zip(columns, constants, strict=True)
                ]
                value = context.get_function(function, call)(builder, values)
                value = context.cast(builder, value, call.return_type, real)
                builder.store(value, builder.gep(result, [step.index]))
                if counted:
                    _add(builder, missing, builder.fcmp_unordered("uno", values[0], values[0]))
                    spoilt = builder.fcmp_unordered("uno", value, value)
                    for each, fixed in zip(values, constant, strict=True):
                        spoilt = (
                            spoilt if fixed else builder.and_(spoilt, builder.fcmp_ordered("ord", each, each))
                        )
                    _add(builder, lost, spoilt)
            low, high = (builder.zext(builder.load(each), _WORD) for each in (missing, lost))
            return builder.or_(low, builder.shl(high, _WORD(32)))

        return _SIGNATURE, generate

    return body


def _addresses(builder: Any, table: Any, real: Any, count: int) -> list[Any]:
    pointers = builder.inttoptr(table, real.as_pointer().as_pointer())
    return [builder.load(builder.gep(pointers, [_WORD(each)])) for each in range(count)]


def _add(builder: Any, counter: Any, condition: Any) -> None:
    builder.store(builder.add(builder.load(counter), builder.zext(condition, _COUNT)), counter)


@intrinsic
def _call(typing_context: Any, address: Any, length: Any, table: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = builder.inttoptr(arguments[0], ir.FunctionType(_WORD, [_WORD, _WORD]).as_pointer())
        return builder.call(function, arguments[1:])

    return types.int64(types.int64, types.int64, types.int64), generate


@intrinsic
def _pointer(typing_context: Any, address: Any, like: Any) -> Any:
    """An address as a pointer to values of the same type as those of the array `like`."""
    pointer = types.CPointer(like.dtype)
    return pointer(types.int64, like), lambda context, builder, _, arguments: builder.inttoptr(
        arguments[0], context.get_value_type(pointer)
    )


@compiled
def run(
    size: int, loops: Integers, table: Integers, moving: Integers, gathers: Integers, scratch: Any
) -> Integers:
    """Run every loop over each block of `size` values, and return the two counts of each.

    loops: rows of (address, start in `table`). table: the addresses of the loops' columns. moving: those of
    its entries that lie in whole arrays, and so move on with the block. gathers: for each broadcast or strided
    array a row of (its address, that of its column in `scratch`, then length and stride of each axis, last first).
    """
    counts = np.zeros((len(loops), 2), dtype=np.int64)
    for start in range(0, size, BLOCK):
        length = min(BLOCK, size - start)
        for row in range(len(gathers)):
            filled = 0
            while filled < length:
                position, along = divmod(start + filled, gathers[row, 2])
                stride = gathers[row, 3]
                address = gathers[row, 0] + along * stride
                for axis in range(4, gathers.shape[1], 2):
                    position, index = divmod(position, gathers[row, axis])
                    address += index * gathers[row, axis + 1]
                count = min(gathers[row, 2] - along, length - filled)
                source = _pointer(address, scratch)
                target = _pointer(gathers[row, 1] + filled * scratch.itemsize, scratch)
                if stride == 0:
                    value = source[0]
                    for i in range(count):
                        target[i] = value
                elif stride == scratch.itemsize:
                    for i in range(count):
                        target[i] = source[i]
                else:
                    for i in range(count):
                        target[i] = _pointer(address + i * stride, scratch)[0]
                filled += count
        for row in range(len(loops)):
            packed = _call(loops[row, 0], length, np.int64(table.ctypes.data) + 8 * loops[row, 1])
            counts[row, 0] += packed & 0xFFFFFFFF
            counts[row, 1] += packed >> 32
        for entry in moving:
            table[entry] += BLOCK * scratch.itemsize
    return counts
