"""Models whose numbers are all in the range that the solvers are made for. They need no fit."""

import numpy as np

from scaleplug.arrays import Floats, absolute, lower_quartile, magnitudes
from scaleplug.checking.steps import UNSEEN_STEP, whole_step
from scaleplug.problem import Problem
from scaleplug.ranges import is_within, ranges_of
from scaleplug.survey.objective import lexicographic_step
from scaleplug.survey.sizes import TYPICAL_SIZE

# The solvers' own scaling copes within these, and their tolerances are far below them.
ENTRIES = (1e-4, 1e4)
WIDEST_SPAN = 1e6
BOUNDS_AND_COSTS = (1e-3, 1e6)


def is_well_scaled(problem: Problem) -> bool:
    ranges = ranges_of(problem)
    if not is_within(*ENTRIES, ranges.matrix):
        return False
    if ranges.matrix and ranges.matrix.largest > WIDEST_SPAN * ranges.matrix.smallest:
        return False
    if not is_within(*BOUNDS_AND_COSTS, ranges.rhs, ranges.bounds, ranges.costs):
        return False
    if not problem.is_mip:
        return True
    has_fine_step = 0 < whole_step(problem) < UNSEEN_STEP
    has_fine_ranks = lexicographic_step(problem, np.ones(problem.shape[1])) < UNSEEN_STEP
    return not has_fine_step and not has_fine_ranks


def common_sizes(problem: Problem) -> Floats:
    """One size for all but the discrete variables: that of a small right-hand side, or bound."""
    continuous = ~problem.discrete
    plain = absolute(problem.matrix) @ problem.discrete == 0
    size = lower_quartile(magnitudes(problem.row_lower[plain], problem.row_upper[plain]), 0)
    if not size:
        bounds = magnitudes(problem.lower[continuous], problem.upper[continuous])
        size = min(lower_quartile(bounds, 1.0), TYPICAL_SIZE)
    return np.where(problem.is_discrete_at, 1.0, size)
