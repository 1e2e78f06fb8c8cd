"""A conflict that only the integers make: rows and bounds that no whole point meets.

Members are dropped for as long as the rest stays infeasible: whole families first, and then halves
of what is left, down to single bounds. Each test is a search of its own, so big-Ms are seen to.
"""

import math
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Indices, Mask
from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Settings
from scaleplug.checking.certificates import combination, plain_contradictions, whole_bounds
from scaleplug.explaining.causes import Kind, Limit
from scaleplug.mip.known import Known
from scaleplug.mip.loop import search
from scaleplug.names import family_labels
from scaleplug.problem import Problem
from scaleplug.reductions.binaries import with_binaries
from scaleplug.scaling.flags import AUTO
from scaleplug.solving.runner import Runner
from scaleplug.solving.task import Task

# All tests together get this many times the processor time of the solve, and in any case this much.
SEARCH_RATIO, LEAST_SECONDS = 4, 10.0
# One test may take this share of the budget, so that a hard one leaves work for the others.
TEST_SHARE = 0.1


def whole_conflict(task: Task) -> tuple[tuple[Limit, ...], bool]:
    """For an infeasible MIP: its members, and whether each is known to be needed."""
    problem, (m, n) = task.problem, task.problem.shape
    conflict = _Conflict(task)
    for indices, names in (
        (np.arange(m), problem.row_names),
        (m + np.arange(n), problem.variable_names),
    ):
        labels = np.unique(family_labels(list(names)), return_inverse=True)[1]
        families = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        for family in sorted(families, key=len, reverse=True):
            if family.size > 1:
                conflict.drops(conflict.members(indices[family]))
        conflict.thin_out_bounds(indices)
    return conflict.limits(), conflict.is_irreducible


def conflict_among_integers(task: Task, ray: Floats) -> tuple[tuple[Limit, ...], bool]:
    """For an irreducible certificate with integers in its rows, which may change its misses."""
    lower, upper = whole_bounds(task.problem)
    task = replace(task, problem=(problem := replace(task.problem, lower=lower, upper=upper)))
    weights = np.append(ray, -combination(problem, ray)[0])
    conflict = _Conflict(task, np.stack([weights > 0, weights < 0]))
    return conflict.limits(), conflict.is_irreducible


class _Conflict:
    """Bounds that are known to leave no point. A member is a place among the flattened bounds."""

    def __init__(self, task: Task, members: Mask | None = None) -> None:
        self._task, self._problem = task, task.problem
        seconds = max(LEAST_SECONDS, SEARCH_RATIO * task.clock.search_seconds)
        self._clock, self._test_work = task.clock.limited(seconds), TEST_SHARE * seconds
        self._kept = np.isfinite(task.problem.bounds)
        # These bounds are a part of their variable's type.
        self._typed = np.append(np.zeros(task.problem.shape[0], bool), task.problem.semi)
        for indicator in task.problem.indicators:
            self._typed[task.problem.shape[0] + indicator.variable] = True
        if members is not None:
            self._kept &= members | self._typed
        self.is_irreducible = True

    def members(self, indices: Indices) -> Indices:
        self._kept &= _in_use(self._problem, self._kept) | self._typed
        indices = indices[~self._typed[indices]]
        places = np.column_stack([indices, indices + self._kept.shape[1]]).ravel()
        return places[self._kept.flat[places]]

    def drops(self, members: Indices) -> bool | None:
        """Drop them if the rest has no point. None if that was not settled."""
        if not members.size:
            return True
        trial = self._kept.copy()
        trial.flat[members] = False
        known = self._searched(trial, np.zeros(self._problem.shape[1]), 0.0)
        if known is not None and known.best.values is not None:
            return False
        if known is None or not known.is_settled:
            return None
        self._kept = trial
        return True

    def thin_out_bounds(self, indices: Indices) -> None:
        """Both bounds together and then each alone, so that no row is needed only for a half."""
        count = self._typed.size
        if (indices := np.unique(self.members(indices) % count)).size:
            self._thin_out(np.column_stack([indices, indices + count]))
        if (two_sided := indices[self._kept[:, indices].all(axis=0)]).size:
            self._thin_out(self.members(two_sided)[:, None])

    def _thin_out(self, members: Indices, is_needed: bool = False) -> bool:
        """Whether all lines of `members` were dropped. With `is_needed`, that cannot be."""
        dropped = False if is_needed else self.drops(members)
        if dropped or len(members) == 1 or self._clock.is_spent:
            self.is_irreducible &= bool(dropped) or (dropped is False and len(members) == 1)
            return bool(dropped)
        first, second = np.array_split(members, 2)
        is_gone = self._thin_out(first)
        return self._thin_out(second, is_gone and dropped is False) and is_gone

    def limits(self) -> tuple[Limit, ...]:
        problem, found = self._problem, []
        for place in self.members(np.arange(self._typed.size)).tolist():
            end, index = divmod(place, self._typed.size)
            lower, upper = problem.bounds[:, index].tolist()
            if not (end and lower == upper and self._kept[0, index]):  # An equality is one member.
                name, is_row = problem.name_at(index), index < problem.shape[0]
                miss = self._miss(end, index) if self.is_irreducible else math.nan
                kind: Kind = "row" if is_row else "bound"
                found.append(Limit(name, kind, lower, upper, "upper" if end else "lower", miss))
        return tuple(found)

    def _miss(self, end: int, index: int) -> float:
        """How near to this bound the rest lets a point come; NaN if that was not settled."""
        (m, n), trial, sign = self._problem.shape, self._kept.copy(), 2 * end - 1
        trial[end, index] = False
        form = (
            self._problem.matrix[[index]].toarray()[0] if index < m else np.eye(1, n, index - m)[0]
        )
        side = float(self._problem.bounds[end, index])
        known = self._searched(trial, sign * form, -sign * side)
        if known is None or not known.is_settled:
            return math.nan
        if known.best.values is None:  # The others conflict without it.
            self.is_irreducible = False
            return math.nan
        return known.best.objective if known.best.objective > 0 else math.nan

    def _searched(self, kept: Mask, cost: Floats, offset: float) -> Known | None:
        """With these bounds alone, to a gap of 0. HiGHS is asked, as it needs no process."""
        if self._clock.is_spent:
            return None
        part = replace(_part(self._problem, kept, cost), offset=offset)
        settings, clock = Settings(mip_gap=0, threads=1), self._clock.limited(self._test_work)
        runner = Runner(make_backend("highs"), settings, clock, is_timed=True)
        known = Known.of(replace(self._task, runner=runner, scaling=AUTO, pins=None).about(part))
        return known if plain_contradictions(part) else search(known, known.root())


def _in_use(problem: Problem, kept: Mask) -> Mask:
    """The rows that have a bound, and the variables of those and of sets."""
    rows = kept[:, : problem.shape[0]].any(axis=0)
    variables = np.full(problem.shape[1], problem.has_choices)
    variables[problem.matrix[np.flatnonzero(rows)].indices] = True
    return np.append(rows, variables)


def _part(problem: Problem, kept: Mask, cost: Floats) -> Problem:
    """With only these bounds and this cost, and no row or variable that then plays no part."""
    part = replace(problem.without_bounds(~kept).without_objective(), cost=cost)
    if (reduced := with_binaries(part, None)) is not None:
        return reduced.problem
    m, used = problem.shape[0], _in_use(problem, kept)
    rows, columns = np.flatnonzero(used[:m]), np.flatnonzero(used[m:] | (cost != 0))
    small = Problem.linear(
        part.matrix[rows][:, columns],
        cost[columns],
        (part.row_lower[rows], part.row_upper[rows]),
        (part.lower[columns], part.upper[columns]),
    )
    return replace(small, integer=part.integer[columns])
