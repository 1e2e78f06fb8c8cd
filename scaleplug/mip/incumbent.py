"""The best feasible point so far. A solver's point counts only once it has been polished."""

import math
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.discrete import check_choice, exact_fixed_lp
from scaleplug.checking.gap import Gap
from scaleplug.checking.optimality import check_point
from scaleplug.checking.tolerances import TOLERANCE
from scaleplug.checking.verdict import Verdict
from scaleplug.mip.polish import leans, polished
from scaleplug.solution import Solution, Status
from scaleplug.solving.task import Task

# A cutoff lies this many of the solver's errors above the best objective, so that it keeps it.
CUTOFF_ERRORS = 10


class Incumbent:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._polished: dict[bytes, Verdict] = {}
        self.point: Solution | None = None
        self._gap: Gap | None = None
        # Whether the point meets its rows only by their leeway, which a solver need not allow.
        self.uses_leeway = False
        # The least bad of the points that failed the check.
        self.rejected: Verdict | None = None
        # Set once a feasible point and a ray from it are known.
        self.unbounded: Solution | None = None

    @property
    def values(self) -> Floats | None:
        return None if self.point is None else self.point.values

    @property
    def objective(self) -> float:
        return self._gap.objective if self._gap else math.inf

    @property
    def cutoff(self) -> float:
        """An objective that no optimum exceeds."""
        return self.objective + CUTOFF_ERRORS * self._gap.solver_error if self._gap else math.inf

    def meets(self, bound: float) -> bool:
        """Whether there is a point, and it is within the gap of this bound."""
        return self._gap is not None and self._gap.is_closed_by(bound)

    def is_near_enough(self, bound: float) -> bool:
        return self._gap is not None and self._gap.is_near_enough(bound)

    def at_whole_step(self, bound: float) -> float:
        """The objective, if no step of it lies down to the bound. Only a reduction may show one."""
        is_same_step = self._gap is not None and self.objective - bound <= self._gap.step / 2
        return self.objective if is_same_step else bound

    def refutes(self, bound: float) -> bool:
        return self._gap is not None and not self.uses_leeway and self._gap.refutes(bound)

    def offer(self, values: Floats, bound: float = math.inf) -> Floats | None:
        """A feasible point with these integers, if there is one. It is kept if it is the best.

        The values count as they are if they do not lean on the tolerance, and meet the `bound`.
        """
        if self.values is not None and np.array_equal(values, self.values) and self.meets(bound):
            return self.values
        task, point = self._task, Solution(Status.OPTIMAL, values)
        lp = exact_fixed_lp(task.problem, values, task.tolerances)
        verdict = task.runner.judged(check_point(lp, point, task.tolerances))
        is_exact = verdict.passed and not leans(verdict) and (lp.lower <= lp.upper).all()
        if is_exact:
            self._keep(verdict.solution, is_exact=True)
        if is_exact and (self.meets(bound) or (lp.lower == lp.upper).all()):
            return verdict.solution.values
        if (fixed := self.polish(values)).passed and fixed.solution.values is not None:
            return fixed.solution.values
        if is_exact:
            return verdict.solution.values
        if not verdict.passed and (self.rejected is None or verdict.rank < self.rejected.rank):
            self.rejected = verdict
        return None

    def offer_start(self, values: Floats) -> None:
        """A start that is not feasible as it stands is left to the solver."""
        task = self._task
        verdict = check_choice(task.problem, Solution(Status.OPTIMAL, values), task.tolerances)
        if verdict.passed and not leans(verdict):
            self._keep(verdict.solution)

    def polish(self, values: Floats) -> Verdict:
        """Solve the LP that is left when the integers are fixed as in `values`."""
        task = self._task
        choice = (np.rint(values[task.problem.integer]) + 0.0).tobytes()
        if choice in self._polished:
            return self._polished[choice]
        verdict = polished(task, values)
        found = verdict.solution
        if verdict.passed and found.status == Status.UNBOUNDED:
            self.unbounded = found
        elif verdict.passed and found.status == Status.OPTIMAL:
            self._keep(found)
        elif found.values is not None:  # It is not proven best for these integers, but may do.
            self.offer_start(found.values)
        if found.status != Status.TIME_LIMIT:
            self._polished[choice] = verdict
        return verdict

    def _keep(self, point: Solution, is_exact: bool = False) -> None:
        """Of two points that only rounding sets apart, a polished one is kept: it has duals."""
        task, values = self._task, point.values
        assert values is not None
        gap = Gap.at(task.problem, point, task.runner.gap)
        cutoff = task.runner.settings.cutoff if task.problem.cost.any() else None
        if cutoff is not None and gap.objective > cutoff + TOLERANCE * abs(cutoff):
            return
        preference = gap.rounding if point.duals is not None else -gap.rounding
        if gap.objective <= self.objective + preference:
            self.point, self._gap = replace(point, bound=None), gap
            self.uses_leeway = not is_exact and self._needs_leeway(point)

    def _needs_leeway(self, point: Solution) -> bool:
        assert point.values is not None
        lp = exact_fixed_lp(self._task.problem, point.values, self._task.tolerances)
        misses_a_row = bool((lp.row_excess(point.values) > 0).any())
        return misses_a_row and leans(check_point(lp, point, self._task.tolerances))
