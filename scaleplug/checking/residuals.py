"""How far a point is from meeting the rows, and prices from meeting the costs.

Each residual is compared with the terms that it is the sum of (Oettli and Prager, 1964), so no
change of units can alter the verdict.
"""

from dataclasses import dataclass

import numpy as np

from scaleplug.arrays import Floats, Mask, exact_residual
from scaleplug.checking.reference import Reference, level
from scaleplug.problem import Problem

# Shares of the sum of the terms: what rounding to doubles can leave.
ROUNDING = 2.0**-48
# Shares of the natural size: what counts as zero, and the most that round-off entries may excuse.
ZERO = 1e-14
EXCUSED = 1e-8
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

    @property
    def failing(self) -> Mask:
        return ~(self.excess <= self.allowance)

    @property
    def ratios(self) -> Floats:
        """The excess over the allowance where that is above 1, else 0."""
        floor = np.maximum(self.allowance, 1e-30 * self.excess)
        return np.divide(self.excess, floor, out=np.zeros(floor.size), where=self.failing)


def row_residuals(problem: Problem, values: Floats, reference: Reference) -> Residuals:
    activity = problem.matrix @ values
    terms = abs(problem.matrix) @ abs(values)
    below, above = problem.row_lower - activity, activity - problem.row_upper
    side = np.where(below > above, problem.row_lower, problem.row_upper)
    side = np.where(np.isfinite(side), abs(side), 0)

    excused = np.minimum(2 * (reference.round_off @ abs(values)), EXCUSED * reference.rows)
    zero = ZERO * level(values, reference.variables) * reference.rows
    noise = ROUNDING * terms + zero + excused
    size = np.minimum(terms + side, CANCELLATION * np.maximum(side, reference.rows))
    allowance = reference.tolerance * size + noise
    excess = np.maximum(np.maximum(below, above), 0)
    return Residuals(excess, allowance, noise, below >= -allowance, above >= -allowance)


def reduced_costs(problem: Problem, values: Floats, duals: Floats, tails: Floats | None) -> Floats:
    transposed = problem.matrix.T
    gradient = problem.cost
    if problem.hessian is not None:
        gradient = exact_residual(gradient, problem.hessian, -values)
    if tails is None:
        return gradient - transposed @ duals
    return exact_residual(gradient, transposed.tocsr(), duals) - transposed @ tails


def cost_residuals(
    problem: Problem,
    values: Floats,
    duals: Floats,
    tails: Floats | None,
    reference: Reference,
) -> tuple[Floats, Residuals]:
    """The reduced costs, and how far each points away from a bound that its variable is at."""
    curved = 0.0 if problem.hessian is None else abs(problem.hessian) @ abs(values)
    terms = abs(problem.cost) + curved + abs(problem.matrix).T @ abs(duals)
    size = np.minimum(terms, CANCELLATION * np.maximum(abs(problem.cost) + curved, reference.costs))
    if tails is None and (ROUNDING * terms > 0.01 * reference.tolerance * size).any():
        tails = np.zeros_like(duals)
    reduced = reduced_costs(problem, values, duals, tails)

    excused = np.minimum(2 * (reference.round_off.T @ abs(duals)), EXCUSED * reference.costs)
    zero = ZERO * level(duals, reference.duals) * reference.costs
    noise = np.minimum(ROUNDING * terms, 0.1 * reference.tolerance * size) + zero + excused
    near = ROUNDING * abs(values) + ZERO * level(values, reference.variables) * reference.variables
    at_lower, at_upper = values <= problem.lower + near, values >= problem.upper - near
    excess = np.where(np.where(reduced > 0, at_lower, at_upper), 0, abs(reduced))
    return reduced, Residuals(excess, reference.tolerance * size + noise, noise, at_lower, at_upper)
