"""The bounds that the rows imply, also once each switch is tried at both of its values."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, Mask, entry_rows, group_max, group_min, group_sum
from scaleplug.problem import Problem

ROUNDS = 30
# Shares of a row's terms and of what they leave by which a bound is left loose, so that rounding
# cannot cut off a feasible point.
TERM_PADDING = 1e-13
ROOM_PADDING = 1e-8
# Bounds that a round moves by less than this share have settled.
SETTLED = 0.01
# All trials of one round may hold this many entries together; the longest rows are left out first.
PROBED_ENTRIES = 3_000_000
PROBING_STEPS = 4

Bounds = tuple[Floats, Floats]


@dataclass(frozen=True)
class Inequalities:
    """`matrix @ x <= sides`"""

    matrix: sp.csr_array
    sides: Floats
    integer: Mask

    @classmethod
    def of(cls, problem: Problem, cutoff: float = np.inf) -> Self:
        matrix = sp.vstack(
            [problem.matrix, -problem.matrix, sp.csr_array(problem.cost[None])], "csr"
        )
        sides = np.concatenate([problem.row_upper, -problem.row_lower, [cutoff - problem.offset]])
        finite = np.flatnonzero(sides < np.inf)
        return cls(matrix[finite], sides[finite], problem.integer)

    def limits(self, at: Floats, loosen: float = 1) -> Floats:
        """For each entry, the value at which its row binds if all other entries are `at` theirs.

        The row is loosened by its padding, or tightened if `loosen` is -1.
        """
        rows, m = entry_rows(self.matrix), self.sides.size
        terms = self.matrix.data * at
        endless = np.isinf(terms)
        infinite = group_sum(rows[endless], terms[endless], m)
        terms[endless] = 0
        room = (self.sides - group_sum(rows, terms, m))[rows] + terms
        rounding = TERM_PADDING * (group_sum(rows, abs(terms), m) + abs(self.sides))
        room += loosen * (rounding[rows] + ROOM_PADDING * abs(room))
        others_endless = np.bincount(rows[endless], minlength=m)[rows] > endless
        return np.where(others_endless, -infinite[rows], room) / self.matrix.data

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

    def probed(self, bounds: Bounds, switches: Indices) -> Bounds:
        """What holds with each two-valued switch at its lower bound, and also at its upper.

        Each trial has its own copy of the rows near its switch, so all are propagated at once.
        """
        (lower, upper), n = bounds, self.integer.size
        trial, row = self._rows_near(switches)
        picked = self.matrix[row]
        keys, columns = np.unique(
            trial[entry_rows(picked)] * n + picked.indices, return_inverse=True
        )
        owner, variable = np.divmod(keys, n)
        matrix = sp.csr_array((picked.data, columns, picked.indptr), (row.size, keys.size))
        copies = Inequalities(matrix, self.sides[row], self.integer[variable])

        lowest, highest = np.full(keys.size, np.inf), np.full(keys.size, -np.inf)
        for value in lower[variable], upper[variable]:
            start = (
                np.where(variable == switches[owner], value, each[variable]) for each in bounds
            )
            low, high = copies.propagated((next(start), next(start)), PROBING_STEPS)
            possible = ~np.isin(owner, owner[low > high])
            lowest = np.where(possible, np.minimum(lowest, low), lowest)
            highest = np.where(possible, np.maximum(highest, high), highest)
        lower = np.maximum(lower, group_max(variable, lowest, n))
        return lower, np.minimum(upper, group_min(variable, highest, n))

    def _rows_near(self, switches: Indices) -> tuple[Indices, Indices]:
        """Pairs of a switch's place and a row: its own rows, and those of their other variables."""
        pattern = (self.matrix != 0).astype(np.float32)
        by_column, lengths = sp.csr_array(pattern.T), np.diff(pattern.indptr)
        own = by_column[switches]
        partners = ((own @ pattern) != 0).astype(np.float32)
        demand = pattern @ partners.sum(axis=0) * lengths
        order = np.argsort(demand, kind="stable")
        affordable = np.zeros(lengths.size, np.float32)
        affordable[order] = np.cumsum(demand[order]) <= PROBED_ENTRIES
        trial, row = (partners @ (by_column @ sp.diags_array(affordable))).nonzero()
        return trial.astype(np.int64), row

    def _whole(self, lower: Floats, upper: Floats) -> Bounds:
        lower = np.where(self.integer, np.ceil(lower - 1e-6), lower)
        return lower, np.where(self.integer, np.floor(upper + 1e-6), upper)


def has_settled(earlier: Bounds, later: Bounds) -> bool:
    return np.allclose(later, earlier, SETTLED, 0)
