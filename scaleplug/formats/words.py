"""The words of many lines at once, so that a reader needs no Python step for each."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from scaleplug.arrays import Floats, Indices

NEWLINE, TAB, SPACE = b"\n\t "
# Pieces of about this many characters stay in the processor's cache.
PIECE = 2**16


def pieces(text: str, start: int, end: int) -> Iterator[str]:
    """Whole lines, but for the two ends."""
    while start < end:
        stop = text.find("\n", start + PIECE, end) + 1 or end
        yield text[start:stop]
        start = stop


@dataclass(frozen=True)
class Words:
    text: NDArray[Any]
    # Of each word in UTF-8: its first and last byte, and its length.
    first: NDArray[np.uint8]
    last: NDArray[np.uint8]
    length: Indices
    # How many line ends come before it, and whether it starts in the first column.
    line: Indices
    is_flush: NDArray[np.bool_]

    @classmethod
    def of(cls, piece: str) -> Self | None:
        """None if anything but spaces, tabs and line ends might separate them."""
        if not piece.isascii() and re.search(r"[^\S \t\n]", piece):
            return None
        data = np.frombuffer(f"\n{piece}\n".encode(errors="replace"), np.uint8)
        controls = np.flatnonzero(data < SPACE)
        breaks = controls[data[controls] == NEWLINE]
        if breaks.size + np.count_nonzero(data[controls] == TAB) < controls.size:
            return None
        is_letter = data > SPACE
        edges = np.flatnonzero(is_letter[1:] != is_letter[:-1]) + 1
        starts, ends = edges[::2], edges[1::2]
        counts = np.diff(np.searchsorted(starts, breaks))
        line = np.repeat(np.arange(counts.size), counts)
        text = np.fromiter(piece.split(), object, starts.size)
        is_flush = data[starts - 1] == NEWLINE
        return cls(text, data[starts], data[ends - 1], ends - starts, line, is_flush)

    def at(self, places: Indices | NDArray[np.bool_]) -> list[str]:
        return self.text[places].tolist()

    def numbers(self, places: Indices | NDArray[np.bool_]) -> Floats:
        """Raises ValueError for what only Python takes for a number, too."""
        words = self.at(places)
        distinct = set(words)
        convert: Callable[[str], float] = float
        if 2 * len(distinct) < len(words):  # Converting a number takes longer than finding it.
            convert = {word: float(word) for word in distinct}.__getitem__
        values = np.fromiter(map(convert, words), float, len(words))
        if np.isnan(values).any() or "_" in "".join(distinct):
            raise ValueError
        return values


def looked_up(table: dict[str, int], words: list[str]) -> Indices:
    return np.fromiter(map(table.__getitem__, words), int, len(words))
