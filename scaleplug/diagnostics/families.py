"""Grouping names into the families that a modeller wrote: `balance[*]`, `flow_*`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from scaleplug.arrays import Floats, Indices, group_max, group_min
from scaleplug.names import distinct
from scaleplug.scaling.ranges import Range

BRACKETS = re.compile(r"\[[^\]]*\]")
# Up to the first digit or parenthesis; failing that, up to the first underscore.
STEM = re.compile(r"(.+?)[\d(].*|(_*[^_]+_).+", re.DOTALL)


@dataclass(frozen=True)
class Families:
    names: list[str]
    labels: list[str]
    # The family of each name, as a place in `labels`.
    of: Indices

    @classmethod
    def among(cls, names: Sequence[str]) -> Self:
        """A name that has no relatives is a family by itself."""
        names = distinct(names)
        patterns = [_pattern(name) for name in names]
        counts = Counter(patterns)
        places: dict[str, int] = {}
        of = [
            places.setdefault(pattern if counts[pattern] > 1 else name, len(places))
            for name, pattern in zip(names, patterns, strict=True)
        ]
        return cls(names, list(places), np.array(of, dtype=int))

    def ranges(self, members: Indices, values: Floats) -> list[Range | None]:
        """For each family, the range of the values that belong to its members."""
        sizes = abs(values)
        sized = (sizes > 0) & (sizes < np.inf)
        parts = self.of[members[sized]], sizes[sized], len(self.labels)
        extremes = zip(group_min(*parts).tolist(), group_max(*parts).tolist(), strict=True)
        return [Range(low, high) if low <= high else None for low, high in extremes]


def _pattern(name: str) -> str:
    if "[" in name:
        return BRACKETS.sub("[*]", name)
    stem = STEM.fullmatch(name)
    return (stem[1] or stem[2]) + "*" if stem else name
