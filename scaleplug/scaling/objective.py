"""The objective's factor."""

import numpy as np

from scaleplug.arrays import Floats, magnitudes
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.safety import LARGEST_COST, LARGEST_EXPONENT, SMALLEST_ENTRY
from scaleplug.survey.objective import scaled_costs, scaled_curvature

# Scaled to this, an objective is clear of the solver's tolerances, and so is a far better one.
CLEAR_OBJECTIVE = 2.0**10


def magnified_objective(problem: Problem, factors: Factors, size: float) -> float:
    """A larger factor for an objective of this size, as far as that is safe."""
    wanted = np.log2(CLEAR_OBJECTIVE * max(1 / size, factors.objective))
    return 2.0 ** safe_objective_exponent(problem, factors.variables, wanted)


def safe_objective_exponent(problem: Problem, variable_factors: Floats, wanted: float) -> int:
    """The exponent nearest to `wanted` that keeps the objective in the solvers' range."""
    costs = magnitudes(scaled_costs(problem, variable_factors), np.array([problem.offset]))
    curvature = scaled_curvature(problem, variable_factors)
    if curvature.size:  # HiGHS drops and refuses these as it does matrix entries.
        lowest, highest = np.log2([curvature.min(), curvature.max()])
        wanted = min(max(wanted, np.ceil(SMALLEST_ENTRY - lowest)), np.floor(40 - highest))
    if costs.size:
        wanted = min(wanted, np.floor(LARGEST_COST - np.log2(costs.max())))
    return int(np.clip(np.rint(wanted), -LARGEST_EXPONENT, LARGEST_EXPONENT))
