"""Which numbers of a problem are taken for round-off."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np

from scaleplug.arrays import Mask, entry_rows, rows_with
from scaleplug.problem import Problem

# The user's `round_off`.
Reading = Literal["auto", "keep", "zero"]
READINGS: tuple[Reading, ...] = get_args(Reading)


@dataclass(frozen=True)
class RoundOff:
    # Which stored coefficients, which of `Problem.bounds`, and which costs were meant as 0.
    entries: Mask
    bounds: Mask
    costs: Mask
    # The rows and variables whose bounds cross by round-off alone, and were meant to be equal.
    crossed: Mask
    # The rows that are taken for zero throughout, but may as well be data in a small unit.
    unclear: Mask

    @classmethod
    def none(cls, problem: Problem) -> Self:
        m, n = problem.shape
        return cls(
            entries=np.zeros(problem.matrix.nnz, bool),
            bounds=np.zeros((2, m + n), bool),
            costs=np.zeros(n, bool),
            crossed=np.zeros(m + n, bool),
            unclear=np.zeros(m, bool),
        )

    @cached_property
    def count(self) -> int:
        return sum(map(np.count_nonzero, (self.entries, self.bounds, self.costs, self.crossed)))

    def changed(self, problem: Problem) -> Mask:
        """The rows, then the variables, that lose a coefficient or a bound."""
        rows = np.append(rows_with(problem.matrix, self.entries), np.zeros_like(self.costs))
        return rows | self.bounds.any(axis=0) | self.crossed

    def but_rows(self, problem: Problem, rows: Mask) -> Self:
        """With these rows as written."""
        return replace(
            self,
            entries=self.entries & ~rows[entry_rows(problem.matrix)],
            bounds=self.bounds & ~np.append(rows, np.zeros_like(self.costs)),
            unclear=self.unclear & ~rows,
        )

    def removed_from(self, problem: Problem) -> Problem:
        bounds = np.where(self.bounds, 0.0, problem.bounds)
        bounds = np.where(self.crossed, bounds[1], bounds)
        cleaned = problem.without_entries(self.entries).with_bounds(bounds)
        return replace(cleaned, cost=np.where(self.costs, 0.0, problem.cost))
