"""Parts of a compressed chunk that is too large to hold, such as BR-DWGD's twenty years.

A zlib stream can only be read from its start. One pass checks its checksum and saves the inflater's state
at intervals; from those, any thread can then read any part.
"""

import os
import threading
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from zlib_ng import zlib_ng

_MOST_MARKS = 256  # each holds the 32 kB that the next bytes may refer back to
_LEAST_SPACING = 2**20
_INPUT_BYTES = 2**16
_lookup = threading.Lock()


@dataclass
class Cursor:
    """A place in a stream."""

    file: BinaryIO
    inflater: Any
    offset: int  # in the file, of the next byte to inflate
    end: int

    def inflate(self, most: int) -> bytes:
        """Some more bytes; none, at times, without being at the end."""
        self.file.seek(self.offset)
        compressed = self.file.read(min(_INPUT_BYTES, self.end - self.offset))
        data: bytes = self.inflater.decompress(compressed, most)
        self.offset += len(compressed) - len(self.inflater.unconsumed_tail)
        if not data and not compressed and not self.inflater.eof:
            raise EOFError("a chunk ends too soon")
        return data

    def take(self, size: int) -> NDArray[np.uint8]:
        taken, filled = np.empty(size, np.uint8), 0
        while filled < size:
            if self.inflater.eof:
                raise EOFError("a chunk ends too soon")
            data = self.inflate(min(size - filled, _LEAST_SPACING))
            taken[filled : filled + len(data)] = np.frombuffer(data, np.uint8)
            filled += len(data)
        return taken


@dataclass
class Stream:
    """A compressed chunk, with marks from which to resume inflating it."""

    start: int
    end: int
    length: int = 0  # once inflated
    marks: list[tuple[int, int, Any]] = field(default_factory=list)  # position, offset in the file, inflater
    lock: threading.Lock = field(default_factory=threading.Lock)

    def mark(self, file: BinaryIO) -> None:
        """Make the one pass."""
        cursor = Cursor(file, zlib_ng.decompressobj(), self.start, self.end)
        marks, position, spacing = [(0, self.start, cursor.inflater.copy())], 0, _LEAST_SPACING
        while not cursor.inflater.eof:
            # A copy would also keep any input that is left over, and so be twice the size.
            if position >= marks[-1][0] + spacing and not cursor.inflater.unconsumed_tail:
                marks.append((position, cursor.offset, cursor.inflater.copy()))
            if len(marks) > _MOST_MARKS:
                marks, spacing = marks[::2], spacing * 2
            position += len(cursor.inflate(_LEAST_SPACING))
        self.marks, self.length = marks, position

    def cursor(self, file: BinaryIO, position: int) -> Cursor:
        marked, offset, inflater = self.marks[bisect_right(self.marks, position, key=lambda m: m[0]) - 1]
        cursor = Cursor(file, inflater.copy(), offset, self.end)
        while marked < position:
            marked += len(cursor.inflate(min(position - marked, _LEAST_SPACING)))
        return cursor


def stream_at(file: BinaryIO, offset: int, size: int) -> Stream:
    """The stream at this place in a file. The first thread to ask marks it, and the process remembers it."""
    with _lookup:
        stream = _stream(file.name, os.fstat(file.fileno()).st_mtime_ns, offset, size)
    with stream.lock:
        if not stream.marks:
            stream.mark(file)
    return stream


@lru_cache(maxsize=32)
def _stream(path: str, version: int, offset: int, size: int) -> Stream:
    return Stream(offset, offset + size)
