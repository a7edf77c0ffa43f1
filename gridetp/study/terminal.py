"""Plain text for a person at a terminal."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

WIDTH = 110
_NUMBER = re.compile(r"[-−]?\d[\d.,]*(e[-+]\d+)?%?( ± \S+)?|[-–]|")


def printable(text: object) -> str:
    """A station's name must not move the cursor or change the colours."""
    return "".join(" " if unicodedata.category(each) == "Cc" else each for each in str(text))


def aligned(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table, with numbers to the right and text to the left."""
    columns = []
    for heading, *cells in zip(
        *([printable(cell) for cell in row] for row in (headings, *rows)), strict=True
    ):
        pad = str.rjust if all(map(_NUMBER.fullmatch, cells)) else str.ljust
        width = max(map(len, (heading, *cells)))
        columns.append([pad(cell, width) for cell in (heading, *cells)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def hanging(first: str, text: str) -> str:
    """Text that wraps beside a heading."""
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )
