"""What words stand for, remembered by their bytes.

A word that is found here needs no Python string and no dictionary, which take most of a reader's
time. Whole words are compared, so a hit is exact; one that has lost its slot is converted again.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scaleplug.arrays import Floats, Indices
from scaleplug.formats.words import WIDEST, Words, differing, spelled

# Odd multipliers for the hash: the powers of 2^64 over the golden ratio.
MULTIPLIERS = np.cumprod(np.full(WIDEST // 8, 0x9E3779B97F4A7C15, np.uint64))
# Bytes, for some thousands of words.
SMALL = 2**18


class WordCache:
    """`convert` must always give a word the same value. It gets new words in their order."""

    def __init__(
        self, convert: Callable[[list[str]], NDArray[Any]], kind: type, size: int = SMALL
    ) -> None:
        """`size` is the most memory to take, in bytes."""
        self._convert, self._kind, self._size = convert, kind, max(size, SMALL)
        # A slot is a padded word, and then its value.
        self._slots = np.zeros((0, 1), np.uint64)

    def __call__(self, words: Words, places: Indices) -> NDArray[Any]:
        keys = words.padded(places, self._slots.shape[1] - 1)
        width = keys.shape[1]
        if width >= self._slots.shape[1]:
            self._slots = np.zeros((self._size // (8 * width + 8), width + 1), np.uint64)
        hashes = (keys @ MULTIPLIERS[:width]) >> np.uint64(32)
        slots = (hashes * np.uint64(len(self._slots)) >> np.uint64(32)).view(np.int64)
        found = self._slots.take(slots, axis=0)
        values: NDArray[Any] = found[:, -1].view(self._kind)
        missed = np.flatnonzero(differing(keys, found[:, :-1]))
        new = keys.take(missed, axis=0)
        values[missed] = self._convert(spelled(new))
        filled = found.take(missed, axis=0)
        filled[:, :-1] = new
        # As one item, so that a word and its value land together where two share a slot.
        whole = f"V{8 * width + 8}"
        self._slots.view(whole).put(slots[missed], filled.view(whole))
        return values


def cached_look_up(table: Mapping[str, int], size: int = SMALL) -> WordCache:
    """Raises KeyError for a word that `table` lacks."""
    return WordCache(lambda words: looked_up(table, words), np.int64, size)


def looked_up(table: Mapping[str, int], words: list[str]) -> Indices:
    return np.fromiter(map(table.__getitem__, words), np.int64, len(words))


def cached_numbers() -> WordCache:
    """Raises ValueError for what only Python takes for a number, too."""
    return WordCache(_numbers, float)


def _numbers(words: list[str]) -> Floats:
    values = np.fromiter(map(float, words), float, len(words))
    if np.isnan(values).any() or "_" in "".join(words):
        raise ValueError
    return values
