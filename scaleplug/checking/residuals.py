"""How far a point is from meeting the rows, and prices from meeting the costs.

Each residual is compared with the terms that it is the sum of (Oettli and Prager, 1964), so no
change of units can alter the verdict.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scaleplug.arrays import Floats, Mask, absolute, exact_residual, weighted_rows
from scaleplug.checking.tolerances import ZERO, Tolerances, level
from scaleplug.problem import Problem
from scaleplug.survey.round_off import BELOW_TOLERANCE

# As a share of the sum of the terms: what rounding to doubles can leave.
ROUNDING = 2.0**-48
# Terms that cancel widen an allowance only up to this many natural sizes.
CANCELLATION = 1e3


@dataclass(frozen=True)
class Residuals:
    """`excess` is held against `allowance`. Up to `noise`, no solve could reduce it."""

    excess: Floats
    allowance: Floats
    noise: Floats
    at_lower: Mask
    at_upper: Mask

    @cached_property
    def ratios(self) -> Floats:
        return ratios(self.excess, self.allowance)


def ratios(excess: Floats, allowance: Floats) -> Floats:
    """The excess over the allowance where that is above 1, else 0."""
    found = np.zeros(excess.size)
    if (failing := ~(excess <= allowance)).any():
        np.divide(excess, np.maximum(allowance, 1e-30 * excess), out=found, where=failing)
    return found


def row_residuals(problem: Problem, values: Floats, tolerances: Tolerances) -> Residuals:
    activity = problem.matrix @ values
    terms = absolute(problem.matrix) @ abs(values)
    below, above = problem.row_lower - activity, activity - problem.row_upper
    side = np.where(below > above, problem.row_lower, problem.row_upper)
    side = np.where(np.isfinite(side), abs(side), 0)

    typical = level(values, tolerances.variable_sizes) * tolerances.row_sizes
    # However large the natural size, a side that the plain solvers honour is never noise.
    noise = ROUNDING * terms + ZERO * typical * (side < BELOW_TOLERANCE)
    size = np.minimum(terms + side, CANCELLATION * np.maximum(side, tolerances.row_sizes))
    allowance = tolerances.relative * size + noise
    excess = np.maximum(np.maximum(below, above), 0)
    # A solver cannot see the slack of a row whose terms are all tiny. The gap accounts for it.
    near = allowance + tolerances.relative * typical
    return Residuals(excess, allowance, noise, below >= -near, above >= -near)


def reduced_costs(problem: Problem, values: Floats, duals: Floats, tails: Floats | None) -> Floats:
    matrix, gradient = problem.matrix, problem.cost
    if problem.hessian is not None:
        gradient = exact_residual(gradient, problem.hessian, -values)
    if tails is None:
        return gradient - weighted_rows(matrix, duals)
    return exact_residual(gradient, matrix.T.tocsr(), duals) - weighted_rows(matrix, tails)


def cost_residuals(
    problem: Problem,
    values: Floats,
    duals: Floats,
    tails: Floats | None,
    tolerances: Tolerances,
) -> tuple[Floats, Residuals]:
    """The reduced costs, and how far each points away from a bound that its variable is at."""
    curved = 0.0 if problem.hessian is None else abs(problem.hessian) @ abs(values)
    terms = abs(problem.cost) + curved + weighted_rows(absolute(problem.matrix), abs(duals))
    size = np.minimum(
        terms, CANCELLATION * np.maximum(abs(problem.cost) + curved, tolerances.cost_sizes)
    )
    if tails is None and (ROUNDING * terms > 0.01 * tolerances.dual * size).any():
        tails = np.zeros_like(duals)
    reduced = reduced_costs(problem, values, duals, tails)

    typical = level(duals, tolerances.dual_sizes)
    if problem.hessian is not None:
        typical = max(typical, level(values, tolerances.variable_sizes))
    zero = min(ZERO, tolerances.dual) * typical * tolerances.cost_sizes
    noise = np.minimum(ROUNDING * terms, 0.1 * tolerances.dual * size) + zero
    near = (
        ROUNDING * abs(values)
        + ZERO * level(values, tolerances.variable_sizes) * tolerances.variable_sizes
    )
    at_lower, at_upper = values <= problem.lower + near, values >= problem.upper - near
    excess = np.where(np.where(reduced > 0, at_lower, at_upper), 0, abs(reduced))
    return reduced, Residuals(excess, tolerances.dual * size + noise, noise, at_lower, at_upper)
