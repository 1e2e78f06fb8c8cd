"""The bounds that the rows imply."""

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, entry_rows, group_max, group_min, group_sum
from scaleplug.problem import Problem

ROUNDS = 30
# Shares of a row's terms and of its side by which a bound is left loose, so that rounding
# cannot cut off a feasible point.
TERM_PADDING = 1e-13
SIDE_PADDING = 1e-8


def implied_bounds(problem: Problem, cutoff: float) -> tuple[Floats, Floats]:
    """Bounds on every feasible point whose objective is at most `cutoff`. They may cross."""
    matrix = sp.vstack([problem.matrix, -problem.matrix, sp.csr_array(problem.cost[None])], "csr")
    sides = np.concatenate([problem.row_upper, -problem.row_lower, [cutoff - problem.offset]])
    matrix, sides = matrix[np.flatnonzero(sides < np.inf)], sides[sides < np.inf]
    rows, columns, values = entry_rows(matrix), matrix.indices, matrix.data
    m, n = matrix.shape
    rising = values > 0
    relaxed = problem.relaxed()
    lower, upper = relaxed.lower, relaxed.upper

    for _ in range(ROUNDS):
        least = values * np.where(rising, lower[columns], upper[columns])
        endless = np.isinf(least)
        least[endless] = 0
        padding = TERM_PADDING * group_sum(rows, abs(least), m) + SIDE_PADDING * abs(sides)
        room = (sides + padding - group_sum(rows, least, m))[rows] + least
        room[np.bincount(rows[endless], minlength=m)[rows] > endless] = np.inf
        limits = room / values
        new_upper = np.minimum(upper, group_min(columns[rising], limits[rising], n))
        new_lower = np.maximum(lower, group_max(columns[~rising], limits[~rising], n))
        new_upper = np.where(problem.integer, np.floor(new_upper + 1e-6), new_upper)
        new_lower = np.where(problem.integer, np.ceil(new_lower - 1e-6), new_lower)
        settled = np.allclose(new_lower, lower, 0.01, 0) and np.allclose(new_upper, upper, 0.01, 0)
        lower, upper = new_lower, new_upper
        if settled or (lower > upper).any():
            break
    return lower, upper
