"""How far a point is from meeting the rows, and prices from meeting the costs.

Each residual is compared with the terms that it is the sum of (Oettli and Prager, 1964), so an
answer that passes is exact for data that differ from the given ones by no more than the tolerance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scaleplug.arrays import (
    Floats,
    absolute,
    entry_rows,
    exact_residual,
    group_min,
    lower_quartile,
    magnitudes,
    weighted_rows,
)
from scaleplug.checking.tolerances import CANCELLATION, FINE, Tolerances
from scaleplug.precision import PLAIN_TOLERANCE, ROUNDING
from scaleplug.problem import Problem


@dataclass(frozen=True)
class Residuals:
    """`excess` is held against `allowance`. Up to `noise`, no solve could reduce it."""

    # The rows' activities, or the reduced costs.
    sums: Floats
    terms: Floats
    excess: Floats
    allowance: Floats
    noise: Floats

    @cached_property
    def ratios(self) -> Floats:
        return ratios(self.excess, self.allowance)


def ratios(excess: Floats, allowance: Floats) -> Floats:
    """The excess over the allowance where that is above 1, else 0."""
    found = np.zeros(excess.size)
    if (failing := ~(excess <= allowance)).any():
        np.divide(excess, np.maximum(allowance, 1e-30 * excess), out=found, where=failing)
    return found


def nearest_rhs(problem: Problem, activity: Floats) -> Floats:
    """The bound of each row that its activity passes, or is nearest to; 0 if it has none."""
    is_lower = problem.row_lower - activity > activity - problem.row_upper
    rhs = np.where(is_lower, problem.row_lower, problem.row_upper)
    return np.where(np.isfinite(rhs), rhs, 0.0)


def row_residuals(problem: Problem, values: Floats, tolerances: Tolerances) -> Residuals:
    activity = problem.matrix @ values
    rhs = abs(nearest_rhs(problem, activity))
    terms = absolute(problem.matrix) @ abs(values) + rhs
    excess = np.maximum(np.maximum(problem.row_lower - activity, activity - problem.row_upper), 0)
    allowance = tolerances.row_allowance(terms, rhs)
    floor = np.zeros(1)
    if tolerances.sizes is not None:
        share = tolerances.relative if tolerances.is_interior else FINE
        floor = tolerances.floor(share * (absolute(problem.matrix) @ tolerances.sizes), terms, rhs)
        floor = np.minimum(floor, np.inf if tolerances.is_given else PLAIN_TOLERANCE)
    noise = ROUNDING / 2 * terms + floor / 10
    return Residuals(activity, terms, excess, allowance + floor, noise)


def reduced_costs(problem: Problem, values: Floats, duals: Floats, tails: Floats | None) -> Floats:
    matrix, gradient = problem.matrix, problem.cost
    if problem.hessian is not None:
        gradient = exact_residual(gradient, problem.hessian, -values)
    if tails is None:
        return gradient - weighted_rows(matrix, duals)
    return exact_residual(gradient, matrix.T.tocsr(), duals) - weighted_rows(matrix, tails)


def gradient_terms(problem: Problem, values: Floats) -> Floats:
    curved = 0.0 if problem.hessian is None else absolute(problem.hessian) @ abs(values)
    return abs(problem.cost) + curved


def cost_residuals(
    problem: Problem, values: Floats, duals: Floats, tails: Floats | None, tolerances: Tolerances
) -> Residuals:
    """The excess is what a variable gains a unit by a move that no bound accounts for.

    At a vertex that takes a bound that the variable is at. Otherwise any will do, since the gap
    pays for the way there.
    """
    own = gradient_terms(problem, values)
    size = terms = own + weighted_rows(absolute(problem.matrix), abs(duals))
    if not tolerances.is_interior and ((own > 0) & (terms > CANCELLATION * own)).any():
        size = np.minimum(terms, CANCELLATION * np.maximum(own, ordinary_costs(problem, values)))
    allowance = tolerances.dual * size
    if tails is None and (ROUNDING * terms > 0.01 * allowance).any():
        tails = np.zeros_like(duals)
    reduced = reduced_costs(problem, values, duals, tails)
    way = abs(values - np.where(reduced > 0, problem.lower, problem.upper))
    is_held = way < np.inf if tolerances.is_interior else way <= ROUNDING * abs(values)
    noise = np.minimum(ROUNDING * terms, 0.1 * allowance)
    if (sizes := tolerances.sizes) is not None:
        paid = magnitudes(own * values)
        objective = paid.sum() if tolerances.is_interior else lower_quartile(paid, 0.0)
        costs = np.divide(objective, sizes, out=np.zeros(sizes.size), where=sizes > 0)
        floor = tolerances.floor(tolerances.dual * costs, terms, abs(problem.cost))
        allowance, noise = allowance + floor, noise + floor / 10
    return Residuals(reduced, terms, np.where(is_held, 0, abs(reduced)), allowance, noise)


def ordinary_costs(problem: Problem, values: Floats) -> Floats:
    """The cost at which each variable would be an ordinary term of the objective at this point.

    A variable is as large as its value, or as it takes to match the terms of one of its rows. One
    with neither has no size, and so no limit.
    """
    matrix = absolute(problem.matrix)
    matches = (matrix @ abs(values))[entry_rows(matrix)] / matrix.data
    sizes = group_min(matrix.indices, np.where(matches > 0, matches, np.inf), values.size, 0.0)
    sizes = np.maximum(sizes, abs(values))
    term = lower_quartile(magnitudes(gradient_terms(problem, values) * sizes), np.inf)
    return np.divide(term, sizes, out=np.full(sizes.size, np.inf), where=sizes > 0)
