"""How large the objective is, and how finely it tells points apart."""

import numpy as np

from scaleplug.arrays import Floats, Mask, entry_rows, lower_quartile, magnitudes
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem

# A MIP search does not tell apart two objectives that are this close.
UNSEEN_STEP = 1e-5
# A term this many times the next smaller one is a penalty, or a higher rank of aim.
PENALTY = 1e3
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


def find_penalties(problem: Problem, variable_sizes: Floats) -> Mask:
    """At natural sizes, the terms of the objective that lie above the first wide gap."""
    terms = abs(problem.cost) * variable_sizes
    ascending = np.sort(magnitudes(terms))
    below_gaps = ascending[:-1][ascending[1:] > PENALTY * ascending[:-1]]
    return terms > below_gaps.min(initial=np.inf)


def rank_step(problem: Problem, variable_factors: Floats) -> float:
    """What the last of several ranked aims typically adds to a scaled cost; else infinity."""
    costs, first = np.unique(abs(problem.cost), return_index=True)
    steps = np.diff(costs)
    shares = steps / costs[1:]
    is_real = shares > LAST_BITS
    if lower_quartile(shares[is_real], 1.0) > NEAR_TIE:
        return np.inf
    return lower_quartile((steps / variable_factors[first[1:]])[is_real & (shares <= NEAR_TIE)], 0)


def objective_size(problem: Problem, variable_sizes: Floats, values: Floats) -> float:
    """The sum of the objective's terms at a point; if that is nothing, the least it could be."""
    terms = magnitudes(problem.cost * variable_sizes)
    zero = 1e-14 * lower_quartile(terms, 0.0)
    total = float(abs(problem.cost * values).sum())
    return total if total > zero or not terms.size else float(terms[terms > zero].min())


def whole_step(problem: Problem) -> float:
    """If only integers have costs, the greatest decimal number that divides them all; else 0."""
    if problem.hessian is not None or problem.cost[~problem.integer].any():
        return 0.0
    return decimal_step(magnitudes(problem.cost))


def decimal_step(sizes: Floats) -> float:
    """The greatest common divisor, in the coarsest power of ten that makes all of them whole."""
    if not sizes.size:
        return 0.0
    if (sizes == np.rint(sizes)).all() and sizes.max() < 2.0**63:
        return float(np.gcd.reduce(sizes.astype(np.int64)))
    unit = 10.0 ** np.floor(np.log10(sizes.min()))
    # With more digits than this, any number would pass for whole.
    while sizes.max() / unit < 1e14:
        counts = sizes / unit
        if (abs(counts - np.rint(counts)) <= LAST_BITS * counts).all():
            return float(np.gcd.reduce(np.rint(counts).astype(np.int64)) * unit)
        unit /= 10
    return 0.0
