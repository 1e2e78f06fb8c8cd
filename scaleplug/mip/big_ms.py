"""The big-Ms of one MIP: which they are, and how small the known bounds let them be."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, entry_rows, rows_with, with_data
from scaleplug.checking.big_m import BIG, HUGE, m_ratios
from scaleplug.precision import PLAIN_TOLERANCE
from scaleplug.problem import INFINITY, Problem
from scaleplug.reductions.big_m.probing import SHALLOW
from scaleplug.reductions.big_m.propagation import Bounds
from scaleplug.reductions.big_m.tighten import (
    Maximiser,
    bounds_on_an_optimum,
    restricted,
    sufficient,
    tightened,
)
from scaleplug.reductions.digits import long_rows
from scaleplug.solution import BigM, Status
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.task import Task

# Tightening leaves most of a time limit to the solver.
TIGHTENING_SHARE = 0.25
# A search for a first point cuts big-Ms down to this many times their rows.
SAFE_RATIO = 1e3
# Once an answer has shown new big-Ms, the next may show rows this many times smaller still.
# What would then be a big-M is tightened too, or each would cost another search.
SIZE_ERROR = 16


class BigMs:
    def __init__(self, task: Task, problem: Problem) -> None:
        self._task, self._problem = task, problem
        # The survey's guess, until an answer shows the variables to be smaller.
        self._sizes = task.survey.variable_sizes
        self._size_error = 1
        self._measured: tuple[Problem, Floats] | None = None
        self._implied: tuple[Mask, Bounds] | None = None
        # The whole problem as it was last tightened.
        self.smallest: Problem | None = None
        # The most that LPs have proven for the rest of a row.
        self._maxima: dict[bytes, float] = {}

    def entries(self, problem: Problem, ratio: float = BIG) -> Mask:
        return self._ratios(problem) > ratio

    def amounts(self, problem: Problem) -> Mask:
        """The entries that are data, such as invoices in cents, and can be split into digits.

        The big-Ms of a row are multiples of one large number. Amounts have only a small divisor.
        """
        matrix, big = problem.matrix, self.entries(problem)
        if not big.any():
            return big
        big_alone = replace(problem, matrix=with_data(matrix, matrix.data * big))
        return big & (long_rows(problem) & long_rows(big_alone))[entry_rows(matrix)]

    def _ratios(self, problem: Problem) -> Floats:
        """One turn of the search asks many times about the same problem."""
        if self._measured is None or self._measured[0] is not problem:
            self._measured = problem, m_ratios(problem, self._sizes)
        return self._measured[1]

    def _ratios_at_worst(self, problem: Problem) -> Floats:
        """For tightening. Beside a big-M, the other coefficients of a row stay its data."""
        ratios, matrix = self._ratios(problem), problem.matrix
        has_big_m = rows_with(matrix, ratios > BIG)[entry_rows(matrix)]
        return np.where(has_big_m, ratios, self._size_error * ratios)

    def distrust_sizes(self) -> None:
        """Not from the start, since needless tightening can slow a search."""
        self._size_error = SIZE_ERROR

    def learn_sizes(self, sizes: Floats, problem: Problem) -> bool:
        """Whether these sizes, from an answer, show a new big or huge M in `problem`."""
        before = self.entries(problem), self.entries(problem, HUGE)
        self._sizes = np.where(sizes > 0, np.minimum(self._sizes, sizes), self._sizes)
        self._measured = None
        return not np.array_equal(before, (self.entries(problem), self.entries(problem, HUGE)))

    def tightened_whole(self, cutoff: float, margin: float) -> Problem | None:
        """None if there is no point as good as the cutoff."""
        if not self.entries(self._problem).any():
            return self._problem
        smaller = self._within(self._problem, self._implied_bounds(), margin)
        self.smallest = None if smaller is None else self.tightened(smaller, cutoff, margin)
        return self.smallest

    def tightened(self, problem: Problem, cutoff: float, margin: float) -> Problem | None:
        """The same for a part of the model, by the cheap means alone."""
        if not self.entries(problem).any():
            return problem
        ratios = self._ratios_at_worst(problem)
        bounds = bounds_on_an_optimum(problem, ratios, cutoff, SHALLOW, self._deadline())
        return self._within(problem, bounds, margin)

    def with_safe_ms(self, problem: Problem) -> Problem:
        """This loses feasible points, but gains none."""
        ratios = self._ratios(problem)
        safe = abs(problem.matrix.data) * SAFE_RATIO / np.maximum(ratios, 1)
        return restricted(problem, ratios > BIG, safe)

    def bound_by_lps(self, problem: Problem, cutoff: float, work: float) -> None:
        """Maximise the rest of each big-M's row, over the relaxation without all such rows."""
        task = self._task.on(self._task.clock.limited(work, TIGHTENING_SHARE))
        whole = self._problem
        loose = whole.relaxed().without_rows(rows_with(whole.matrix, self.entries(whole)))
        matrix = sp.vstack([loose.matrix, sp.csr_array(whole.cost[None])])
        rows = (
            np.append(loose.row_lower, -np.inf),
            np.append(loose.row_upper, cutoff - whole.offset),
        )

        def maximum(form: Floats) -> float:
            if not task.clock.is_spent:
                lp = Problem.linear(matrix, -form, rows, (loose.lower, loose.upper))
                self._maxima[_key(form)] = _proven_maximum(task.for_own_lp(lp))
            return self._known_maximum(form)

        tightened(problem, self.entries(problem), (problem.lower, problem.upper), maximum)

    def adviser(self, cutoff: float) -> Callable[[], tuple[BigM, ...]] | None:
        """On the big-Ms that the user wrote, if any. It gets the time that is left now."""
        is_users = entry_rows(self._problem.matrix) < self._task.own_rows
        if not (big := self.entries(self._problem) & is_users).any():
            return None
        return partial(self._advice, big, cutoff, self._task.clock.seconds_left)

    def _advice(self, big: Mask, cutoff: float, seconds: float) -> tuple[BigM, ...]:
        problem, self._task = self._problem, self._task.resumed(seconds)
        enough = sufficient(problem, big, self._implied_bounds(), cutoff, self._maximiser())
        rows, columns = entry_rows(problem.matrix)[big], problem.matrix.indices[big]
        values = abs(problem.matrix.data[big])
        return tuple(
            BigM(problem.row_names[i], problem.variable_names[j], m, new if new < m / 2 else None)
            for i, j, m, new in zip(rows, columns, values.tolist(), enough.tolist(), strict=True)
        )

    def _implied_bounds(self) -> Bounds:
        """Those of the whole problem with no cutoff, which serve the search and the advice."""
        big = (ratios := self._ratios_at_worst(self._problem)) > BIG
        if self._implied is None or (big & ~self._implied[0]).any():
            bounds = bounds_on_an_optimum(self._problem, ratios, deadline=self._deadline())
            self._implied = big, bounds
        return self._implied[1]

    def _deadline(self) -> float:
        return self._task.clock.limited(time_share=TIGHTENING_SHARE).deadline

    def _within(self, problem: Problem, bounds: Bounds, margin: float) -> Problem | None:
        chosen = self._ratios_at_worst(problem) > BIG
        if (smaller := tightened(problem, chosen, bounds, self._maximiser(), margin)) is None:
            return None
        # A bound that only a big-M implies is of no use, and would pass for data in a survey.
        new, old = (
            np.stack([smaller.lower, smaller.upper]),
            np.stack([problem.lower, problem.upper]),
        )
        is_far = (abs(new) > BIG * self._sizes) & ~problem.integer
        lower, upper = np.where(is_far | (abs(new) > INFINITY), old, new)
        return replace(smaller, lower=lower, upper=upper)

    def _maximiser(self) -> Maximiser | None:
        return self._known_maximum if self._maxima else None

    def _known_maximum(self, form: Floats) -> float:
        return self._maxima.get(_key(form), math.inf)


def _proven_maximum(task: Task) -> float:
    """An upper bound on minus the objective of this LP; infinite if none is proven."""
    verdict, _ = solve_lp(task, "bound a big-M", proves_rays=False)
    x, form = verdict.solution.values, -task.problem.cost
    if not verdict.passed or verdict.solution.status != Status.OPTIMAL or x is None:
        return math.inf
    return float(form @ x + PLAIN_TOLERANCE * (abs(form) @ abs(x)))


def _key(form: Floats) -> bytes:
    return np.flatnonzero(form).tobytes() + form[form != 0].tobytes()
