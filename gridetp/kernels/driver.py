"""Run a list of vector loops over arrays, block by block, so that what they hand on stays in the cache."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from gridetp.kernels.compiling import compiled
from gridetp.kernels.vectors import WORD

Integers = NDArray[np.int64]


@intrinsic
def _call(typing_context: Any, address: Any, length: Any, table: Any, counts: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = builder.inttoptr(arguments[0], ir.FunctionType(ir.VoidType(), [WORD] * 3).as_pointer())
        builder.call(function, arguments[1:])
        return context.get_dummy_value()

    return types.void(*[types.int64] * 4), generate


@intrinsic
def _pointer(typing_context: Any, address: Any, like: Any) -> Any:
    """An address as a pointer to values of the same type as those of the array `like`."""
    pointer = types.CPointer(like.dtype)
    return pointer(types.int64, like), lambda context, builder, _, arguments: builder.inttoptr(
        arguments[0], context.get_value_type(pointer)
    )


@compiled
def run(size: int, block: int, loops: Integers, arrays: Integers, columns: Integers, scratch: Any) -> None:
    """Run every loop over each block of `size` values.

    loops: rows of the addresses of (the loop, its table, its counts).
    arrays: rows of (address, a column of `scratch`, then the length and stride of each axis, last first).
    columns: where the loops look for addresses; the first entries are those of the arrays' present block.
    That is the array's own memory if the block is contiguous in it, and else a copy in its column.
    """
    for start in range(0, size, block):
        length = min(block, size - start)
        for row in range(len(arrays)):
            columns[row], filled = arrays[row, 1], 0
            while filled < length:
                position, along = divmod(start + filled, arrays[row, 2])
                stride = arrays[row, 3]
                address = arrays[row, 0] + along * stride
                for axis in range(4, arrays.shape[1], 2):
                    if arrays[row, axis] > 1:
                        position, index = divmod(position, arrays[row, axis])
                        address += index * arrays[row, axis + 1]
                count = min(arrays[row, 2] - along, length - filled)
                source = _pointer(address, scratch)
                target = _pointer(arrays[row, 1] + filled * scratch.itemsize, scratch)
                if count == length and (stride == scratch.itemsize or count == 1):
                    columns[row] = address
                elif stride == 0:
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
            _call(loops[row, 0], length, loops[row, 1], loops[row, 2])
