"""The big Ms of one MIP: which they are, how small they can be made, and what to tell the user."""

import time
from typing import Any

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, entry_rows, rows_with
from scaleplug.checking.discrete import moved_to_sides
from scaleplug.problem import INFINITY, Problem
from scaleplug.solution import BigM, Status
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.mip.claim import ask_solver
from scaleplug.solving.mip.incumbent import Incumbent
from scaleplug.solving.mip.probing import SHALLOW
from scaleplug.solving.mip.propagation import Bounds
from scaleplug.solving.mip.tighten import (
    MARGIN,
    Maximiser,
    bounds_on_an_optimum,
    loose_entries,
    restricted,
    sufficient,
    tightened,
)
from scaleplug.solving.task import Task
from scaleplug.survey.big_ms import BIG, m_ratios
from scaleplug.survey.sizes import level

# Each M takes an LP as large as the model, so past this many, or this work, the search is cheaper.
MOST_BOUNDING_LPS = 200
BOUNDING_WORK = 20.0
# Any decent point will do for a cutoff, so the search for one stops at this gap or these nodes.
ROUGH_GAP = 0.5
SEEKING_NODES = 2000


class BigMs:
    def __init__(self, task: Task) -> None:
        self._task, self.incumbent = task, Incumbent(task)
        self.problem = task.problem
        self.is_called_infeasible = False
        self._whole: Problem | None = None
        self._known: tuple[Mask, Bounds] | None = None
        self._margin = MARGIN if task.runner.settings.mip_gap == 0 else 0.0
        self._bounding_ends = np.inf, np.inf
        self._maxima: dict[bytes, float] = {}

    def entries(self, problem: Problem, ratio: float = BIG) -> Mask:
        return self._ratios(problem) > ratio

    def keep_clear(self) -> None:
        """From now on, with a margin: a point has leaked through an M that fits to a hair."""
        if not self._margin:
            self._margin, self._whole = MARGIN, None

    def tightened_whole(self) -> Problem | None:
        """Try ever dearer means until no M is big. None if the problem has no point."""
        if self._whole is not None:
            self._whole = self.tightened(self._whole)
            if self._whole is None or not self.entries(self._whole).any():
                return self._whole
        work = self._within(self.problem, self._bounds())
        if work is not None and self.entries(work).any():
            self._seek_point(work, mip_gap=ROUGH_GAP)
            work = self.tightened(work)
        if work is not None and 0 < self.entries(work).sum() <= MOST_BOUNDING_LPS:
            self._bounding_ends = self._task.runner.work + BOUNDING_WORK, self._deadline()
            work = self.tightened(work, self._maximum)
        if work is not None and self.entries(work).any():
            # With these Ms the solver can miss the optimum, and our search may not finish. The
            # best point that smaller ones allow exposes the first, and makes up for the second.
            self._seek_point(work)
            work = self.tightened(work)
        self._whole = work
        return work

    def tightened(self, problem: Problem, maximise: Maximiser | None = None) -> Problem | None:
        """None if the problem has no point as good as the incumbent."""
        if not ((ratios := self._ratios(problem)) > BIG).any():
            return problem
        cutoff, deadline = self.incumbent.best.cutoff, self._deadline()
        bounds = bounds_on_an_optimum(problem, ratios, cutoff, SHALLOW, deadline)
        return self._within(problem, bounds, maximise)

    def snug(self) -> Problem:
        """The problem with its loose Ms tightened by the cheap means, though none is big."""
        problem, rows = self.problem, entry_rows(self.problem.matrix)
        is_integer = problem.integer[problem.matrix.indices]
        is_only = np.bincount(rows[is_integer], minlength=problem.shape[0])[rows] == 1
        if not (
            switches := is_integer & is_only & rows_with(problem.matrix, ~is_integer)[rows]
        ).any():
            return problem
        loose = loose_entries(problem, switches, bounds := self._bounds())
        return (self._within(problem, bounds, chosen=loose) if loose.any() else None) or problem

    def _bounds(self) -> Bounds:
        """Those of the whole problem with no cutoff, which serve the search and the advice."""
        big = (ratios := self._ratios(self.problem)) > BIG
        if self._known is None or (big & ~self._known[0]).any():
            self._known = big, bounds_on_an_optimum(self.problem, ratios, deadline=self._deadline())
        return self._known[1]

    def _deadline(self) -> float:
        """Tightening leaves most of a time limit to the solver."""
        return time.monotonic() + self._task.runner.half_of_the_time_left / 2

    def _within(
        self,
        problem: Problem,
        bounds: Bounds,
        maximise: Maximiser | None = None,
        chosen: Mask | None = None,
    ) -> Problem | None:
        chosen = self.entries(problem) if chosen is None else chosen
        if (work := tightened(problem, chosen, bounds, maximise, self._margin)) is None:
            return None
        # A bound that only an M implies is of no use, and would pass for data in the next survey.
        is_far = (abs(work.sides) > BIG * self._task.survey.sizes) & ~problem.discrete_nodes
        is_far |= abs(work.sides) > INFINITY
        is_far[:, : problem.shape[0]] = False
        return work.with_sides(np.where(is_far, problem.sides, work.sides))

    def still_open(self) -> str:
        """Words for the Ms that have not been tightened; empty if there is none."""
        if (work := self._whole) is None or not (big := self.entries(work)).any():
            return ""
        k = int(big.argmax())
        row, column = entry_rows(work.matrix)[k], work.matrix.indices[k]
        example = f"{work.variable_names[column]!r} in {work.row_names[row]!r}"
        return f": no small bound is proven for {big.sum()} of the Ms, such as that of {example}"

    def advice(self, own_rows: float) -> tuple[BigM, ...]:
        """On the Ms that the user wrote, which are in the first `own_rows`."""
        problem, big = self.problem, self.entries(self.problem)
        big &= entry_rows(problem.matrix) < own_rows
        if not big.any():
            return ()
        maximise = self._known_maximum if self._maxima else None
        enough = sufficient(problem, big, self._bounds(), self.incumbent.best.cutoff, maximise)
        rows, columns = entry_rows(problem.matrix)[big], problem.matrix.indices[big]
        values = abs(problem.matrix.data[big])
        return tuple(
            BigM(problem.row_names[i], problem.variable_names[j], m, new if new < m / 2 else None)
            for i, j, m, new in zip(rows, columns, values.tolist(), enough.tolist(), strict=True)
        )

    def _ratios(self, problem: Problem) -> Floats:
        """Rows are as large as the data suggest, unless a point shows them to be smaller.

        Slack capacities can make the sizes far too large, and the Ms look harmless.
        """
        survey, share = self._task.survey, 0.0
        sizes = survey.variable_sizes
        amounts = ~problem.integer | (sizes > 1)
        if (values := self.incumbent.best.values) is not None:
            share = level(values[amounts], sizes[amounts])
        elif self.is_called_infeasible:  # With no point, the demands show how small one may be.
            demands = np.clip(0, *self.problem.sides) * ~self.problem.discrete_nodes
            share = level(demands, survey.sizes)
        return m_ratios(problem, sizes * np.where(amounts, share or 1.0, 1))

    def _with_safe_ms(self, work: Problem) -> Problem:
        ratios = self._ratios(work)
        safe = abs(work.matrix.data) * (BIG / 100) / np.maximum(ratios, 1)
        return restricted(work, ratios > BIG, safe)

    def _seek_point(self, work: Problem, **settings: Any) -> None:
        """Any point that passes the check is a cutoff, whatever the solver claims about it."""
        trial, step = self._with_safe_ms(work), "find a point with smaller Ms"
        task = self._task.about(moved_to_sides(trial, self._task.tolerances))
        found = ask_solver(task, step, node_budget=SEEKING_NODES, **settings)[0].solution
        if found.values is not None:
            self.incumbent.offer(found.values)
            self.incumbent.polish(found.values)

    def _known_maximum(self, form: Floats) -> float:
        return self._maxima.get(_key(form), np.inf)

    def _maximum(self, form: Floats) -> float:
        """An upper bound on `form @ x`, from the LP with the cutoff and without the big rows."""
        problem, runner = self.problem, self._task.runner
        if runner.work > self._bounding_ends[0] or time.monotonic() > self._bounding_ends[1]:
            return self._known_maximum(form)
        loose = problem.relaxed().without_rows(rows_with(problem.matrix, self.entries(problem)))
        limit = self.incumbent.best.cutoff - problem.offset
        lp = Problem.linear(
            sp.vstack([loose.matrix, sp.csr_array(problem.cost[None])]),
            -form,
            (np.append(loose.row_lower, -np.inf), np.append(loose.row_upper, limit)),
            (loose.lower, loose.upper),
        )
        verdict, _ = solve_lp(self._task.about(lp), "bound an M", proves_rays=False)
        x = verdict.solution.values
        if verdict.passed and verdict.solution.status == Status.OPTIMAL and x is not None:
            self._maxima[_key(form)] = float(form @ x + 1e-6 * (abs(form) @ abs(x)))
        return self._known_maximum(form)


def _key(form: Floats) -> bytes:
    return np.flatnonzero(form).tobytes() + form[form != 0].tobytes()
