"""Models whose numbers are all in the range that the solvers are made for. They need no fit."""

import numpy as np

from scaleplug.arrays import Floats, absolute, lower_quartile, magnitudes
from scaleplug.checking.steps import UNSEEN_STEP, whole_step
from scaleplug.problem import Problem
from scaleplug.survey.objective import lexicographic_step
from scaleplug.survey.sizes import TYPICAL_SIZE

# The solvers' own scaling copes within these, and their tolerances are far below them.
ENTRIES = (1e-4, 1e4)
WIDEST_SPAN = 1e6
BOUNDS_AND_COSTS = (1e-3, 1e6)


def is_well_scaled(problem: Problem) -> bool:
    entries = np.abs(np.append(problem.matrix.data, problem.row_quadratics.value))
    least, most = entries.min(initial=np.inf), entries.max(initial=0)
    curvature = () if problem.hessian is None else [problem.hessian.data]
    return bool(
        least >= ENTRIES[0]
        and most <= min(ENTRIES[1], WIDEST_SPAN * least)
        and _within(magnitudes(*problem.bounds, problem.cost, *curvature), *BOUNDS_AND_COSTS)
        and not 0 < whole_step(problem) < UNSEEN_STEP
        and not (
            problem.discrete.any()
            and lexicographic_step(problem, np.ones(problem.shape[1])) < UNSEEN_STEP
        )
    )


def common_sizes(problem: Problem) -> Floats:
    """One size for all but the discrete variables: that of a small right-hand side, or bound."""
    continuous = ~problem.discrete
    plain = absolute(problem.matrix) @ problem.discrete == 0
    size = lower_quartile(magnitudes(problem.row_lower[plain], problem.row_upper[plain]), 0)
    if not size:
        bounds = magnitudes(problem.lower[continuous], problem.upper[continuous])
        size = min(lower_quartile(bounds, 1.0), TYPICAL_SIZE)
    return np.where(problem.is_discrete_at, 1.0, size)


def _within(values: Floats, least: float, most: float) -> bool:
    return bool(values.min(initial=least) >= least and values.max(initial=most) <= most)
