"""The best point of a MIP that has passed the check."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_point
from scaleplug.checking.verdict import Verdict
from scaleplug.solution import Solution, Status
from scaleplug.solving.lp import solve_lp
from scaleplug.solving.task import Task
from scaleplug.survey.objective import objective_size


class Incumbent:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._polished: dict[int, Verdict] = {}
        self.values: Floats | None = None
        self.objective = np.inf
        # The least bad of the points that failed, for when none passes.
        self.rejected: Verdict | None = None
        # Set if some choice of the integers leaves an LP that is unbounded.
        self.unbounded: Verdict | None = None

    def offer(self, values: Floats) -> Verdict:
        """Check a solver's point as it is, but for the rounding of its integers."""
        verdict = self._consider(values)
        if not verdict.passed and (not self.rejected or verdict.badness < self.rejected.badness):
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

    @property
    def cutoff(self) -> float:
        """An objective that no optimum exceeds, with room for rounding."""
        return self.objective + 1e-6 * self._terms()

    def meets(self, bound: float) -> bool:
        """Whether the point is within the gap of this bound."""
        if self.values is None:
            return False
        runner = self._task.runner
        share, absolute = runner.settings.mip_gap, runner.settings.absolute_gap or 0
        share = runner.backend.default_mip_gap if share is None else share
        gap = max(absolute, runner.settings.increment or 0, 1.001 * share * abs(self.objective))
        return self.objective - bound <= gap + self._noise()

    def beats(self, bound: float) -> bool:
        """Whether the point shows this bound to be false."""
        return self.values is not None and bound - self.objective > 10 * self._noise()

    def is_proven_by(self, bound: float) -> bool:
        return self.meets(bound) and not self.beats(bound)

    def _terms(self) -> float:
        return (
            0.0 if self.values is None else float(abs(self._task.problem.cost * self.values).sum())
        )

    def _noise(self) -> float:
        """How far the solver's tolerances can move its bound."""
        assert self.values is not None
        problem, tolerances = self._task.problem, self._task.tolerances
        size = objective_size(problem, tolerances.variable_sizes, self.values)
        net = abs(self.objective - problem.offset) + min(tolerances.objective_size, 16 * size)
        return 1e-6 * net + 1e-9 * size + 1e-15 * abs(self.objective)

    def _consider(self, values: Floats) -> Verdict:
        lp = fixed_lp(self._task.problem, values, self._task.tolerances)
        verdict = check_point(lp, Solution(Status.OPTIMAL, values), self._task.tolerances)
        if (lp.lower > lp.upper).any():
            return replace(verdict, faults=plain_contradictions(lp), badness=np.inf)
        if verdict.passed and verdict.solution.values is not None:
            self._keep(verdict.solution.values)
        return verdict

    def _keep(self, values: Floats) -> None:
        """The later of two points that only tolerances set apart is the polished one."""
        objective = self._task.problem.objective_at(values)
        cutoff = self._task.runner.settings.cutoff if self._task.problem.cost.any() else None
        if cutoff is not None and objective > cutoff + 1e-9 * abs(cutoff):
            return
        if objective <= self.objective + 1e-9 * self._terms():
            self.values, self.objective = values, objective
