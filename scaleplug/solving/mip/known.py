"""What is known of a MIP: the best point, the bound, and whose word that is."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from scaleplug.arrays import Floats, lower_quartile, magnitudes
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Status
from scaleplug.solving.task import Task

# As shares of the objective's terms: what summing them in doubles can blur, and what a solver's
# tolerances can take off its bound.
RESOLUTION = 2.0**-49
SOLVER_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Point:
    """A point that has passed the check, or none, with how near a bound must come to it."""

    values: Floats | None = None
    objective: float = np.inf
    # The gap that was asked for, in the objective's units.
    gap: float = 0.0
    # How close the bound must come at a gap of 0. A paid penalty does not widen it.
    precision: float = 0.0
    # The least difference that doubles can show in an objective with these terms.
    resolution: float = 0.0
    has_whole_steps: bool = False

    @classmethod
    def of(cls, task: Task, values: Floats) -> Self:
        problem, survey, settings = task.problem, task.survey, task.runner.settings
        objective = problem.objective_at(values)
        absolute = max(settings.absolute_gap or 0, settings.increment or 0)
        gap = max(absolute, 1.001 * task.runner.gap * abs(objective))
        ordinary = np.where(survey.penalties, 0.0, abs(problem.cost))
        typical = lower_quartile(magnitudes(ordinary * survey.variable_sizes), 0.0)
        precision = SOLVER_TOLERANCE * max(float(ordinary @ abs(values)), typical)
        resolution = RESOLUTION * float(abs(problem.cost * values).sum() + abs(problem.offset))
        step = survey.objective_step
        return cls(values, objective, gap, step / 2 or precision, resolution, bool(step))

    @property
    def noise(self) -> float:
        """How far the solver's tolerances and the rounding of doubles can move its bound."""
        return max(self.precision, self.resolution)

    @property
    def cutoff(self) -> float:
        """An objective that no optimum exceeds, with room for rounding."""
        return self.objective + 10 * self.noise

    @property
    def is_blurred(self) -> bool:
        """Whether the objective's terms are too large for doubles to show the gap asked for."""
        return self.resolution > max(self.gap, self.precision) > 0

    def meets(self, bound: float) -> bool:
        """Whether the point is within the gap of this bound."""
        return self.values is not None and self.objective - bound <= self.gap + self.noise

    def beats(self, bound: float) -> bool:
        """Whether the point shows this bound to be false."""
        margin = 1.5 if self.has_whole_steps else 10
        return self.values is not None and bound - self.objective > margin * self.noise


@dataclass(frozen=True)
class Known:
    best: Point = field(default_factory=Point)
    # No point has a lower objective. Infinite if there is none.
    bound: float = np.inf
    # Why the bound is not to be believed, or does not meet the point.
    doubts: tuple[str, ...] = ()
    # The solver's word if it ended the search: a limit, unbounded, or an error.
    ending: Status | None = None
    # The solver of each search that has reached this claim.
    witnesses: tuple[str, ...] = ()
    # The part of the search that the solver called unbounded.
    unbounded_part: Problem | None = None
    # Those of the first solve.
    factors: Factors | None = None

    @property
    def is_settled(self) -> bool:
        return not self.doubts and self.ending is None

    def closed(self, bound: float) -> Self:
        """With a part of the search that needs no more work, and has this bound."""
        return replace(self, bound=min(self.bound, bound))

    def doubted(self, doubt: str, bound: float = -np.inf) -> Self:
        """With a part that stays open, and has this bound."""
        return replace(self.closed(bound), doubts=tuple(dict.fromkeys([*self.doubts, doubt])))

    def with_best(self, best: Point) -> Self:
        """A point that beats the bound takes the second witness away."""
        witnesses = self.witnesses[:1] if best.beats(self.bound) else self.witnesses
        return replace(self, best=best, witnesses=witnesses)
