"""Grouping names into the families that a modeller wrote: `balance[*]`, `flow_*`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from scaleplug.arrays import Floats, Indices, group_max, group_min
from scaleplug.names import distinct, family_labels
from scaleplug.ranges import Range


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
        places: dict[str, int] = {}
        of = [places.setdefault(label, len(places)) for label in family_labels(names)]
        return cls(names, list(places), np.array(of, dtype=int))

    def ranges(self, members: Indices, values: Floats) -> list[Range | None]:
        """For each family, the range of the values that belong to its members."""
        sizes = abs(values)
        sized = (sizes > 0) & (sizes < np.inf)
        parts = self.of[members[sized]], sizes[sized], len(self.labels)
        extremes = zip(group_min(*parts).tolist(), group_max(*parts).tolist(), strict=True)
        return [Range(low, high) if low <= high else None for low, high in extremes]
