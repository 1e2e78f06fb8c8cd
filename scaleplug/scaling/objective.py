"""The objective's factor."""

import numpy as np

from scaleplug.arrays import Floats, entry_rows, lower_quartile, magnitudes
from scaleplug.problem import Problem
from scaleplug.scaling.safety import LARGEST_COST, LARGEST_EXPONENT, SMALLEST_ENTRY


def scaled_costs(problem: Problem, variable_factors: Floats) -> Floats:
    """The magnitudes of the objective's coefficients once the variables are scaled."""
    curvature = _scaled_curvature(problem, variable_factors)
    return magnitudes(problem.cost / variable_factors, curvature)


def objective_size(problem: Problem, variable_sizes: Floats, values: Floats) -> float:
    """The sum of the objective's terms at a point; if that is nothing, the least it could be."""
    terms = magnitudes(problem.cost * variable_sizes)
    dust = 1e-14 * lower_quartile(terms, 0.0)
    total = float(abs(problem.cost * values).sum())
    return total if total > dust or not terms.size else float(terms[terms > dust].min())


def safe_objective_exponent(problem: Problem, variable_factors: Floats, wanted: float) -> int:
    """The exponent nearest to `wanted` that keeps the objective in the solvers' range."""
    costs = magnitudes(scaled_costs(problem, variable_factors), np.array([problem.offset]))
    curvature = _scaled_curvature(problem, variable_factors)
    if curvature.size:  # HiGHS drops and refuses these as it does matrix entries.
        lowest, highest = np.log2([curvature.min(), curvature.max()])
        wanted = min(max(wanted, np.ceil(SMALLEST_ENTRY - lowest)), np.floor(40 - highest))
    if costs.size:
        wanted = min(wanted, np.floor(LARGEST_COST - np.log2(costs.max())))
    return int(np.clip(np.rint(wanted), -LARGEST_EXPONENT, LARGEST_EXPONENT))


def _scaled_curvature(problem: Problem, factors: Floats) -> Floats:
    hessian = problem.hessian
    if hessian is None:
        return np.zeros(0)
    return magnitudes(hessian.data / factors[entry_rows(hessian)] / factors[hessian.indices])
