"""The bounds that the rows imply."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, entry_rows, group_max, group_min, group_sum
from scaleplug.problem import Problem

ROUNDS = 30
# Shares of a row's terms and of what they leave by which a bound is left loose, so that rounding
# cannot cut off a feasible point.
TERM_PADDING = 1e-13
ROOM_PADDING = 1e-8
# Bounds that a round moves by less than this share have settled.
SETTLED = 0.01
# An integer's bound that misses a whole number by less still allows it.
NEARLY_WHOLE = 1e-6

Bounds = tuple[Floats, Floats]


@dataclass(frozen=True)
class Inequalities:
    """`matrix @ x <= rhs`"""

    matrix: sp.csr_array
    rhs: Floats
    integer: Mask
    # Without padding, what follows is no safe bound, but is right to the last digits.
    is_padded: bool = True

    @classmethod
    def of(cls, problem: Problem, cutoff: float = np.inf) -> Self:
        matrix = sp.vstack(
            [problem.matrix, -problem.matrix, sp.csr_array(problem.cost[None])], "csr"
        )
        rhs = np.concatenate([problem.row_upper, -problem.row_lower, [cutoff - problem.offset]])
        finite = np.flatnonzero(rhs < np.inf)
        return cls(matrix[finite], rhs[finite], problem.integer)

    def limits(self, at: Floats, loosen: float = 1) -> Floats:
        """For each entry, the value at which its row binds if all other entries are `at` theirs.

        The row is loosened by its padding, or tightened if `loosen` is -1.
        """
        rows, m = entry_rows(self.matrix), self.rhs.size
        terms = self.matrix.data * at
        is_infinite = np.isinf(terms)
        infinite = group_sum(rows[is_infinite], terms[is_infinite], m)
        terms[is_infinite] = 0
        room = (self.rhs - group_sum(rows, terms, m))[rows] + terms
        rounding = TERM_PADDING * (group_sum(rows, abs(terms), m) + abs(self.rhs))
        room += self.is_padded * loosen * (rounding[rows] + ROOM_PADDING * abs(room))
        has_other_infinite = np.bincount(rows[is_infinite], minlength=m)[rows] > is_infinite
        room = np.where(has_other_infinite, -infinite[rows], room)
        room[np.isnan(room)] = loosen * np.inf  # A sum that overflowed implies nothing.
        return room / self.matrix.data

    def propagated(self, bounds: Bounds, rounds: int = ROUNDS) -> Bounds:
        """Bounds on every feasible point within `bounds`. They cross if there is none."""
        columns, rising, n = self.matrix.indices, self.matrix.data > 0, self.integer.size
        for _ in range(rounds):
            lower, upper = bounds
            limits = self.limits(np.where(rising, lower[columns], upper[columns]))
            upper = np.minimum(upper, group_min(columns[rising], limits[rising], n))
            lower = np.maximum(lower, group_max(columns[~rising], limits[~rising], n))
            earlier, bounds = bounds, self._whole(lower, upper)
            if has_settled(earlier, bounds) or (rounds == ROUNDS and (lower > upper).any()):
                break
        return bounds

    def _whole(self, lower: Floats, upper: Floats) -> Bounds:
        lower = np.where(self.integer, np.ceil(lower - NEARLY_WHOLE), lower)
        return lower, np.where(self.integer, np.floor(upper + NEARLY_WHOLE), upper)


def has_settled(earlier: Bounds, later: Bounds) -> bool:
    return np.allclose(later, earlier, SETTLED, 0)
