"""The words of many lines at once, so that a reader needs no Python step for each."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from scaleplug.arrays import Indices

NEWLINE, TAB, SPACE = b"\n\t "
# Pieces of about this many characters stay in the processor's cache.
PIECE = 2**17
# The formats allow names of 255 bytes. Text with a longer word is read word by word.
WIDEST = 256


def pieces(text: str, start: int, end: int) -> Iterator[str]:
    """Whole lines, but for the two ends."""
    while start < end:
        stop = text.find("\n", start + PIECE, end) + 1 or end
        yield text[start:stop]
        start = stop


@dataclass(frozen=True)
class Words:
    data: NDArray[np.uint8]
    # Of each word in UTF-8: its place in `data`, its length, and its first and last byte.
    start: Indices
    length: Indices
    first: NDArray[np.uint8]
    last: NDArray[np.uint8]
    # How many line ends come before it.
    line: Indices

    @classmethod
    def of(cls, piece: str) -> Self | None:
        """None if anything but spaces, tabs and line ends might separate them."""
        if not piece.isascii() and re.search(r"[^\S \t\n]", piece):
            return None
        data = np.frombuffer(f"\n{piece}\n{' ' * WIDEST}".encode(errors="replace"), np.uint8)
        controls = np.flatnonzero(data < SPACE)
        breaks = controls[data[controls] == NEWLINE]
        if breaks.size + np.count_nonzero(data[controls] == TAB) < controls.size:
            return None
        is_letter = data > SPACE
        edges = np.flatnonzero(is_letter[1:] != is_letter[:-1]) + 1
        starts, ends = edges[::2].copy(), edges[1::2]
        if (lengths := ends - starts).max(initial=0) >= WIDEST:
            return None
        line = np.bincount(np.searchsorted(starts, breaks), minlength=starts.size).cumsum() - 1
        return cls(data, starts, lengths, data[starts], data[ends - 1], line[: starts.size])

    def are_flush(self, places: Indices) -> NDArray[np.bool_]:
        """Whether they start in the first column."""
        return self.data[self.start[places] - 1] == NEWLINE

    def at(self, places: Indices) -> list[str]:
        return spelled(self.padded(places))

    def padded(self, places: Indices, least_width: int = 0) -> NDArray[np.uint64]:
        """A row for each word: its bytes and then spaces, in groups of eight."""
        lengths = self.length[places]
        width = max(8 * least_width, int(lengths.max(initial=0)) // 8 * 8 + 8)
        windows = np.ndarray(self.data.size - width + 1, f"V{width}", self.data, strides=(1,))
        rows = windows[self.start[places]].view(np.uint64).reshape(-1, width // 8)
        kept, spaces = _padding(width)
        return rows & kept.take(lengths, axis=0) | spaces.take(lengths, axis=0)


def spelled(padded: NDArray[np.uint64]) -> list[str]:
    return padded.tobytes().decode().split()


def differing(padded: NDArray[np.uint64], others: NDArray[np.uint64]) -> NDArray[np.bool_]:
    """Column by column, which is quicker than `any` along such short rows."""
    return functools.reduce(np.logical_or, map(np.not_equal, padded.T, others.T))


@functools.cache
def _padding(width: int) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """For each length, the bits of the word, and the spaces that follow it."""
    inside = np.tri(width, k=-1, dtype=np.uint8)
    return (inside * 255).view(np.uint64), ((1 - inside) * SPACE).view(np.uint64)
