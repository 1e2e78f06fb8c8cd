"""How large the objective is, and how finely it tells points apart."""

import numpy as np

from scaleplug.arrays import Floats, entry_rows, lower_quartile, magnitudes
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem

# Where a quarter of the costs have a neighbour this near, as a share, that is no chance.
NEAR_TIE = 1e-8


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
