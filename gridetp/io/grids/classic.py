"""Where a classic NetCDF file keeps each variable.

The netCDF library reads the part of a truncated classic file that is gone as zeros, which unpack to
plausible values. Only the offsets in the header (NetCDF User Guide, "File Format Specifications") can tell.
"""

import math
import os
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from gridetp.io.grids.stored import Region

_TYPES = dict(enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"), start=1))


@dataclass(frozen=True)
class Uncompressed:
    """An array that lies in a file as it would in memory, but perhaps with a gap after each record."""

    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    record_bytes: int | None = None

    @property
    def strides(self) -> tuple[int, ...]:
        dense = [math.prod(self.shape[axis + 1 :]) * self.dtype.itemsize for axis in range(len(self.shape))]
        return (self.record_bytes, *dense[1:]) if self.record_bytes else tuple(dense)

    @property
    def end(self) -> int:
        if 0 in self.shape:
            return 0
        last = sum((size - 1) * stride for size, stride in zip(self.shape, self.strides, strict=True))
        return self.offset + last + self.dtype.itemsize

    def read(self, path: str, region: Region) -> NDArray[Any]:
        mapped = np.memmap(path, mode="r", offset=self.offset, shape=self.end - self.offset)
        whole = np.ndarray(self.shape, self.dtype, mapped, strides=self.strides)
        return np.array(whole[region], self.dtype.newbyteorder("="), order="C")


def layouts(path: str) -> dict[str, Uncompressed]:
    """Each variable's place. Raises EOFError if the file ends before its data does."""
    with open(path, "rb") as file:
        header = _Fields(file)
        records = header.count()
        lengths = [(header.name(), header.count())[1] for _ in header.items()]
        header.skip_attributes()
        found = {}
        for _ in header.items():
            name, shape = header.name(), [lengths[header.count()] for _ in range(header.count())]
            header.skip_attributes()
            dtype, _size = np.dtype(_TYPES[header.number(4)]), header.count()
            found[name] = header.number(4 if header.version == 1 else 8), shape, dtype
    # The record dimension has length 0 here. Records are padded to four bytes, unless one variable has them.
    sizes = [math.prod(shape[1:]) * dtype.itemsize for _, shape, dtype in found.values() if shape[:1] == [0]]
    record_bytes = sum(sizes) if len(sizes) == 1 else sum(size + -size % 4 for size in sizes)
    places = {
        name: Uncompressed(offset, (records, *shape[1:]), dtype, record_bytes)
        if shape[:1] == [0]
        else Uncompressed(offset, tuple(shape), dtype)
        for name, (offset, shape, dtype) in found.items()
    }
    needed, size = max((place.end for place in places.values()), default=0), os.path.getsize(path)
    if size < needed:
        raise EOFError(f"it has {size:,} bytes of {needed:,}")
    return places


class _Fields:
    """The fields of a header, read in turn."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.version = file.read(4)[3]

    def take(self, size: int) -> bytes:
        if size > 2**28 or len(field := self.file.read(size + -size % 4)) < size:
            raise EOFError("its header is incomplete")
        return field[:size]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "big")

    def count(self) -> int:
        return self.number(8 if self.version == 5 else 4)

    def name(self) -> str:
        return self.take(self.count()).decode()

    def items(self) -> range:
        self.number(4)  # the kind of list
        return range(self.count())

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.name()
            self.take(np.dtype(_TYPES[self.number(4)]).itemsize * self.count())
