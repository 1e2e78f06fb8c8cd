"""Checking and polishing the points of a MIP, and keeping the best."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_point
from scaleplug.checking.verdict import Verdict
from scaleplug.solution import Solution, Status
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.mip.known import Point
from scaleplug.solving.task import Task

NO_DUALS = "the duals of the LP with the integers fixed failed the check"


class Incumbent:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._polished: dict[int, Verdict] = {}
        self.best = Point()
        # The least bad of the points that failed, for when none passes.
        self.rejected: Verdict | None = None
        # Set if some choice of the integers leaves an LP that is unbounded.
        self.unbounded: Verdict | None = None

    def offer(self, values: Floats) -> Verdict:
        """Check a solver's point as it is, but for the rounding of its integers."""
        verdict = self._consider(values)
        if not verdict.passed and (not self.rejected or verdict.rank < self.rejected.rank):
            self.rejected = verdict
        return self._task.runner.judged(verdict)

    def offer_start(self, values: Floats) -> None:
        self._consider(values)

    def polish(self, values: Floats) -> Verdict:
        """Solve for the continuous part again, with the discrete choices of `values`."""
        lp = fixed_lp(self._task.problem, values, self._task.tolerances)
        key = hash(lp.lower.tobytes() + lp.upper.tobytes())
        if key in self._polished:
            return self._polished[key]
        if plain_contradictions(lp):
            return Verdict(Solution(Status.INFEASIBLE))
        verdict, _ = solve_lp(self._task.about(lp), "fix the integers")
        found = verdict.solution
        if verdict.passed and found.status == Status.UNBOUNDED:
            self.unbounded = verdict
        elif verdict.passed and found.values is not None:
            self._keep(found.values)
        elif found.values is not None:
            self._consider(found.values)
        if found.status != Status.TIME_LIMIT:
            self._polished[key] = verdict
        return verdict

    def fixed_optimum(self, values: Floats) -> Solution | None:
        """The polished point with its duals, if it is a verified optimum for these choices."""
        fixed = self.polish(values)
        return fixed.solution if fixed.passed and fixed.solution.status == Status.OPTIMAL else None

    def _consider(self, values: Floats) -> Verdict:
        lp = fixed_lp(self._task.problem, values, self._task.tolerances)
        verdict = check_point(lp, Solution(Status.OPTIMAL, values), self._task.tolerances)
        if (lp.lower > lp.upper).any():
            return replace(verdict, faults=plain_contradictions(lp), badness=np.inf, miss=np.inf)
        if verdict.passed and verdict.solution.values is not None:
            self._keep(verdict.solution.values)
        return verdict

    def _keep(self, values: Floats) -> None:
        """The later of two points that only tolerances set apart is the polished one."""
        objective = self._task.problem.objective_at(values)
        cutoff = self._task.runner.settings.cutoff if self._task.problem.cost.any() else None
        if cutoff is not None and objective > cutoff + 1e-9 * abs(cutoff):
            return
        if objective <= self.best.objective + self.best.noise / 1000:
            self.best = Point.of(self._task, values)
