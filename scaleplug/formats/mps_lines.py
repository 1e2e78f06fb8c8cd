"""Many data lines of an MPS file as one table of fields."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from scaleplug.arrays import Indices, Mask
from scaleplug.formats.words import Words


@dataclass(frozen=True)
class DataLines:
    words: Words
    # For each line that is not blank: the place of its first word, and how many it has.
    heads: Indices
    counts: Indices

    def pairs(self, chosen: Mask | slice = slice(None)) -> tuple[Indices, Indices]:
        """For lines of a name and one or two pairs: each pair's line, and its first word."""
        heads, counts = self.heads[chosen], self.counts[chosen]
        if ((counts != 3) & (counts != 5)).any():
            raise ValueError
        line = np.repeat(np.arange(heads.size), counts // 2)
        return line, heads[line] + 1 + 2 * (np.diff(line, prepend=-1) == 0)


def data_lines(piece: str, headers: Container[str]) -> DataLines | None:
    """None if there is a comment, or what may be a header."""
    if (words := Words.of(piece)) is None:
        return None
    heads = np.flatnonzero(np.diff(words.line, prepend=-1))
    counts = np.diff(heads, append=words.line.size)
    flush = set(map(str.upper, words.at(heads[words.are_flush(heads)])))
    if (
        (counts < 2).any()
        or (words.first[heads] == ord("*")).any()
        or any(w in headers for w in flush)
    ):
        return None
    return DataLines(words, heads, counts)
