"""The best point of a MIP that has passed the check."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, lower_quartile, magnitudes
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_point
from scaleplug.checking.verdict import Verdict
from scaleplug.solution import Solution, Status
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.task import Task

# As shares of the objective's terms: what summing them in doubles can blur, and what a solver's
# tolerances can take off its bound.
RESOLUTION = 2.0**-49
SOLVER_TOLERANCE = 1e-6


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

    @property
    def cutoff(self) -> float:
        """An objective that no optimum exceeds, with room for rounding."""
        return self.objective + (0 if self.values is None else 10 * self._noise())

    def meets(self, bound: float) -> bool:
        """Whether the point is within the gap of this bound."""
        return self.values is not None and self.objective - bound <= self._gap() + self._noise()

    @property
    def is_blurred(self) -> bool:
        """Whether the objective's terms are too large for doubles to show the gap asked for."""
        return self.resolution > max(self._gap(), self.precision) > 0

    def _gap(self) -> float:
        runner = self._task.runner
        absolute = max(runner.settings.absolute_gap or 0, runner.settings.increment or 0)
        return max(absolute, 1.001 * runner.gap * abs(self.objective))

    def beats(self, bound: float) -> bool:
        """Whether the point shows this bound to be false."""
        if self.values is None:
            return False
        margin = 1.5 if self._task.survey.objective_step else 10
        return bound - self.objective > margin * self._noise()

    def is_proven_by(self, bound: float) -> bool:
        return self.meets(bound) and not self.beats(bound)

    def _terms(self) -> float:
        return (
            0.0 if self.values is None else float(abs(self._task.problem.cost * self.values).sum())
        )

    @property
    def resolution(self) -> float:
        """The least difference that doubles can show in an objective with these terms."""
        assert self.values is not None
        return RESOLUTION * (self._terms() + abs(self._task.problem.offset))

    @property
    def precision(self) -> float:
        """How close the bound must come at a gap of 0. A paid penalty does not widen it."""
        assert self.values is not None
        problem, survey = self._task.problem, self._task.survey
        if survey.objective_step:
            return survey.objective_step / 2
        ordinary = np.where(survey.penalties, 0.0, abs(problem.cost))
        typical = lower_quartile(magnitudes(ordinary * survey.variable_sizes), 0.0)
        return SOLVER_TOLERANCE * max(float(ordinary @ abs(self.values)), typical)

    def _noise(self) -> float:
        """How far the solver's tolerances and the rounding of doubles can move its bound."""
        return max(self.precision, self.resolution)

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
        if objective <= self.objective + (0 if self.values is None else self._noise() / 1000):
            self.values, self.objective = values, objective
