"""How near a MIP's bound must come to the objective of its point."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from scaleplug.arrays import Floats, lower_quartile, magnitudes
from scaleplug.checking.discrete import rounding_of_rows
from scaleplug.checking.mip_sizes import sizes_at_answer
from scaleplug.checking.steps import whole_step
from scaleplug.checking.tolerances import CANCELLATION, FINE, TOLERANCE
from scaleplug.precision import PLAIN_TOLERANCE, ROUNDING
from scaleplug.problem import Problem
from scaleplug.solution import Solution

# From this value of an integer on, CBC's bound can be off by 3e-7 of the objective. No solver's is
# known to be off sooner.
LARGE_COUNT = 1e5


@dataclass(frozen=True)
class AskedGap:
    relative: float
    absolute: float = 0.0
    # False if `relative` is the solver's default.
    is_given: bool = True

    def at(self, objective: float) -> float:
        return max(self.absolute, self.relative * abs(objective))


@dataclass(frozen=True)
class Gap:
    """The objective of a feasible point, and how far below it a bound may lie."""

    objective: float
    asked: float
    # The check's tolerance, as a share of the objective; or half of the step of a whole one.
    margin: float
    # What the last bits of doubles leave open.
    rounding: float
    # What the objective is always a multiple of, its constant aside; else 0.
    step: float
    # What a solver cannot resolve beside large counts. It is allowed only if no gap was asked for.
    count_error: float

    @classmethod
    def at(cls, problem: Problem, point: Solution, asked: AskedGap) -> Self:
        assert point.values is not None
        objective, step = problem.objective_at(point.values), whole_step(problem)
        rounding = ROUNDING / 2 * float(abs(problem.cost) @ abs(point.values) + abs(problem.offset))
        if point.duals is not None:
            rounding += float(abs(point.duals) @ rounding_of_rows(problem, point.values))
        margin = step / 2 or _margin(problem, point.values, objective)
        count_error = 0.0 if asked.is_given else error_of_counts(problem, point.values)
        return cls(objective, asked.at(objective), margin, rounding, step, count_error)

    def is_closed_by(self, bound: float) -> bool:
        return self.objective - bound <= self.asked + self.margin + self.rounding

    def is_near_enough(self, bound: float) -> bool:
        """For `verified`: closed, or as nearly so as large counts allow."""
        return self.is_closed_by(bound + self.count_error * (1 + PLAIN_TOLERANCE))

    def refutes(self, bound: float) -> bool:
        """Whether the point lies below this bound by more than a solver's tolerances explain."""
        return bound - self.objective > self.solver_error

    @property
    def solver_error(self) -> float:
        return self.rounding + self.margin * (1 if self.step else PLAIN_TOLERANCE / TOLERANCE)

    @property
    def is_unresolvable(self) -> bool:
        """Whether doubles cannot show a gap as small as the one asked for."""
        return self.rounding > self.asked + self.margin > 0

    def reported(self, bound: float) -> float:
        """The bound to tell: no better than doubles can show, and at a whole step if it is near."""
        if self.is_unresolvable:
            return min(bound, self.objective - self.rounding)
        is_rounding = self.objective - bound <= min(FINE * abs(self.objective), self.margin)
        is_within_step = self.objective - bound <= self.step / 2
        return self.objective if is_rounding or is_within_step else bound


def error_of_counts(problem: Problem, values: Floats, large_count: float = LARGE_COUNT) -> float:
    """How far a solver's bound can be off for the size of the integers alone; mostly 0."""
    if not (abs(values[problem.integer]) >= large_count).any():
        return 0.0
    terms = abs(problem.cost * values)
    size = min(float(terms.sum()), abs(problem.objective_at(values)))
    return PLAIN_TOLERANCE * max(size, float(terms[problem.integer].sum()))


def _margin(problem: Problem, values: Floats, objective: float) -> float:
    """A share of the objective itself. A paid penalty counts only as much as a large usual term.

    An objective of zero has no size, so its terms lend it one, up to what the plain solvers allow.
    """
    terms = magnitudes(problem.cost * values)
    if not terms.size and problem.cost.any():
        sizes = sizes_at_answer(problem, values)[problem.shape[0] :]
        terms = np.sort(magnitudes(problem.cost * sizes))[:1]
    near_zero = min(TOLERANCE * float(terms.sum()), PLAIN_TOLERANCE)
    if abs(objective) <= near_zero:
        return near_zero
    usual = float(np.minimum(terms, CANCELLATION * lower_quartile(terms, 0.0)).sum())
    return min(TOLERANCE * abs(objective), PLAIN_TOLERANCE * usual)
