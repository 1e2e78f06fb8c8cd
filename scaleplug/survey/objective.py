"""How large the objective is, and how finely it tells points apart."""

import numpy as np

from scaleplug.arrays import Floats, entry_rows, lower_quartile, magnitudes
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem

# Where a quarter of the costs have a neighbour this near, as a share, that is no chance.
NEAR_TIE = 1e-8
# The same for a tie that a later objective breaks, where that need not be the last one.
LOOSE_TIE = 1e-6


def scaled_costs(problem: Problem, variable_factors: Floats) -> Floats:
    """The magnitudes of the objective's coefficients once the variables are scaled."""
    curvature = scaled_curvature(problem, variable_factors)
    return magnitudes(problem.cost / variable_factors, curvature)


def scaled_curvature(problem: Problem, factors: Floats) -> Floats:
    hessian = problem.hessian
    if hessian is None:
        return np.zeros(0)
    return magnitudes(hessian.data / factors[entry_rows(hessian)] / factors[hessian.indices])


def typical_term(problem: Problem, variable_sizes: Floats) -> float:
    return lower_quartile(scaled_costs(problem, 1 / variable_sizes), 1.0)


def lexicographic_step(problem: Problem, variable_factors: Floats) -> float:
    """What the last lexicographic objective typically adds to a scaled cost; else infinity."""
    costs, first = np.unique(abs(problem.cost), return_index=True)
    steps = np.diff(costs)
    shares = steps / costs[1:]
    is_real = shares > LAST_BITS
    if lower_quartile(shares[is_real], 1.0) > NEAR_TIE:
        return np.inf
    return lower_quartile((steps / variable_factors[first[1:]])[is_real & (shares <= NEAR_TIE)], 0)


def looks_lexicographic(problem: Problem) -> bool:
    """Whether a quarter of the costs nearly tie: in pairs, or in sums as `a + d` and `b + c` do."""
    costs = np.unique(magnitudes(problem.cost))
    steps = costs - np.append(0, costs[:-1])
    order = np.argsort(steps)
    steps, levels = steps[order], costs[order]
    in_pairs = steps / levels
    in_sums = (steps[1:] - steps[:-1]) / np.maximum(levels[1:], levels[:-1])
    return any(
        lower_quartile(shares[shares > 2 * LAST_BITS], 1.0) < LOOSE_TIE
        for shares in (in_pairs, in_sums)
    )
