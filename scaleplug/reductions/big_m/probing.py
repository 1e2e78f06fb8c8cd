"""Bounds that hold whichever way a switch is set, or whichever of a row's switches is chosen.

All trials advance together, and each visits only the rows whose bounds it has moved. Bounds are
kept as floors: number `2 j` is the least value of variable `j`, and `2 j + 1` that of its negative.
Trial `2 s` puts switch `s` at its lower bound, and `2 s + 1` at its upper.
"""

import math
import time

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, Mask, entry_rows, group_max, group_min, group_sum
from scaleplug.reductions.big_m.propagation import (
    NEARLY_WHOLE,
    ROOM_PADDING,
    SETTLED,
    Bounds,
    Inequalities,
)

# How many rows away from its switch a trial looks: enough for a balance, and for a chain of logic.
SHALLOW, DEEP = 3, 40
# Each step may visit this many entries for each one in the matrix, or a small model's worth.
VISITS, LEAST_VISITS = 10, 200_000


def probed(
    rows: Inequalities,
    bounds: Bounds,
    switches: Indices,
    depth: int = SHALLOW,
    deadline: float = math.inf,
) -> Bounds:
    """The bounds, narrowed by trying each of these two-valued variables at both of its values."""
    floors = np.column_stack([bounds[0], -bounds[1]]).ravel()
    trials = _Trials(rows, floors, switches)
    for _ in range(depth):
        if time.monotonic() > deadline or not trials.advance():
            break
    groups = _alternatives(rows, bounds, switches) @ sp.diags_array(trials.possible.astype(float))
    groups.eliminate_zeros()
    if not np.diff(groups.indptr).all():
        return np.full_like(bounds[0], np.inf), np.full_like(bounds[1], -np.inf)
    floors = np.maximum(floors, group_max(*trials.common_to(groups), floors.size))
    return floors[::2], -floors[1::2]


class _Trials:
    """The floors that each trial has raised, sorted by `trial * floors.size + floor`."""

    def __init__(self, rows: Inequalities, floors: Floats, switches: Indices) -> None:
        self._rows, self._floors, matrix = rows, floors, rows.matrix
        self._visits = max(VISITS * matrix.nnz, LEAST_VISITS)
        watched = 2 * matrix.indices + (matrix.data < 0)
        marks = np.ones(matrix.nnz, bool), watched, matrix.indptr
        self._watchers = sp.csr_array(sp.csr_array(marks, (matrix.shape[0], floors.size)).T)
        raised = np.column_stack([2 * switches + 1, 2 * switches]).ravel()
        self._keys = self._moved = np.arange(raised.size, dtype=np.int64) * floors.size + raised
        self._values = -floors[raised ^ 1]
        self.possible: Mask = np.ones(raised.size, bool)

    def advance(self) -> bool:
        """Propagate the floors that the last step raised. False if that raises no more."""
        rows, floors = self._rows, self._floors
        trial, row = self._due_rows()
        picked = rows.matrix[row]
        signs, own = np.sign(picked.data), 2 * picked.indices + (picked.data < 0)
        keys = trial[entry_rows(picked)] * floors.size + own
        least = self._at(keys)
        new = -signs * Inequalities(picked, rows.rhs[row], rows.integer).limits(signs * least)
        new = np.where(rows.integer[picked.indices], np.ceil(new - NEARLY_WHOLE), new)
        self.possible[keys[new > -least] // floors.size] = False

        (rises,) = np.nonzero(new > floors[own ^ 1])
        keys, new, own = keys[rises] ^ 1, new[rises], own[rises]
        scale = np.minimum(abs(new), -floors[own] - floors[own ^ 1])
        counts = (new - self._at(keys) > SETTLED * scale) & self.possible[keys // floors.size]
        self._moved = keys[counts]
        keys, values = np.append(self._keys, self._moved), np.append(self._values, new[counts])
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        self._keys, self._values = keys[order][starts], np.maximum.reduceat(values[order], starts)
        return bool(self._moved.size)

    def common_to(self, groups: sp.csr_array) -> tuple[Indices, Floats]:
        """The floors that every trial of a group has raised, each with the least of its values."""
        size, count = self._floors.size, self._keys.size
        starts = np.searchsorted(
            self._keys, np.arange(self.possible.size + 1, dtype=np.int64) * size
        )
        work = group_sum(entry_rows(groups), np.diff(starts)[groups.indices], groups.shape[0])
        groups = groups[_cheapest(work, count + self._visits)]
        by_trial = sp.csr_array(
            (np.ones(count), np.arange(count), starts), (starts.size - 1, count)
        )
        pairs = by_trial[groups.indices]
        owners = entry_rows(groups)[entry_rows(pairs)].astype(np.int64)
        keys, place, members = np.unique(
            owners * size + self._keys[pairs.indices] % size,
            return_inverse=True,
            return_counts=True,
        )
        in_all = members == np.diff(groups.indptr)[keys // size]
        return keys[in_all] % size, group_min(place, self._values[pairs.indices], keys.size)[in_all]

    def _due_rows(self) -> tuple[Indices, Indices]:
        """Pairs of a trial and a row whose least activity it has raised, the short rows first."""
        trial, floor = np.divmod(self._moved, self._floors.size)
        kept = _cheapest(np.diff(self._watchers.indptr)[floor], self._visits)
        marks = np.ones(kept.size, bool), (trial[kept], floor[kept])
        moved = sp.csr_array(marks, (self.possible.size, self._floors.size))
        trial, row = (moved @ self._watchers).nonzero()
        kept = _cheapest(np.diff(self._rows.matrix.indptr)[row], self._visits)
        return trial[kept].astype(np.int64), row[kept]

    def _at(self, keys: Indices) -> Floats:
        places = np.searchsorted(self._keys, keys).clip(max=self._keys.size - 1)
        usual = self._floors[keys % self._floors.size]
        return np.where(self._keys[places] == keys, self._values[places], usual)


def _cheapest(costs: Floats, budget: int) -> Indices:
    """The places of as many as the budget pays for, in order."""
    if costs.sum() <= budget:
        return np.arange(costs.size)
    order = np.argsort(costs, kind="stable")
    return np.sort(order[np.cumsum(costs[order]) <= budget])


def _alternatives(rows: Inequalities, bounds: Bounds, switches: Indices) -> sp.csr_array:
    """Groups of trials, one of which holds at every feasible point.

    Each switch's two are a group. So are the better values of the switches in a row that fails
    without them: of `y <= a + M (1 - p)`, `y <= b + M (1 - q)` and `p + q >= 1`, no one switch
    bounds `y`, but it is at most the larger of `a` and `b`.
    """
    matrix, (lower, upper), count = rows.matrix, bounds, 2 * switches.size
    columns, is_switch = matrix.indices, np.isin(matrix.indices, switches)
    terms = matrix.data * np.where((matrix.data > 0) == is_switch, upper[columns], lower[columns])
    activity, size = (group_sum(entry_rows(matrix), t, rows.rhs.size) for t in (terms, abs(terms)))
    fails = activity - rows.rhs > ROOM_PADDING * (size + abs(rows.rhs))
    choices = matrix[np.flatnonzero(fails)][:, switches]
    members = np.append(np.arange(count), 2 * choices.indices + (choices.data < 0))
    starts = np.append(np.arange(0, count, 2), count + choices.indptr)
    return sp.csr_array((np.ones(members.size), members, starts), (starts.size - 1, count))
