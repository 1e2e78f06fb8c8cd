"""Rows of integers with long coefficients, rewritten so that no tolerance can leak through them.

An integer that is 1e-8 from whole, times 1e9, frees ten units of its row. With a base `B` and a new
integer `carry`, the row `(B q + r) @ x <= B s + t` is exactly

    q @ x + carry <= s        r @ x - B carry <= t

and the same step is taken on the first of these until its coefficients are short too.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, entry_rows, rows_with
from scaleplug.problem import Problem
from scaleplug.survey.integers import row_steps

# A hundred such coefficients leak less than half a unit through a tolerance of 1e-6.
BASE = 4096.0


def long_rows(problem: Problem) -> Mask:
    """The rows of integers alone whose coefficients are many times their step."""
    steps, rows = row_steps(problem), entry_rows(problem.matrix)
    return rows_with(problem.matrix, abs(problem.matrix.data) > BASE * steps[rows]) & (steps > 0)


def in_digits(problem: Problem, rows: Mask) -> Problem:
    """The same problem with these long rows emptied, and new rows and carries at the end."""
    n, matrix, steps = problem.shape[1], problem.matrix, row_steps(problem)
    new: list[tuple[np.ndarray, Floats, float, bool]] = []
    count = n
    for row in np.flatnonzero(rows):
        span = slice(*matrix.indptr[row : row + 2])
        step, is_equal = steps[row], problem.row_lower[row] == problem.row_upper[row]
        for sign, side in (1, problem.row_upper[row]), (-1, problem.row_lower[row]):
            if np.isinf(side) or (is_equal and sign < 0):
                continue
            columns, values = matrix.indices[span], sign * np.rint(matrix.data[span] / step)
            limit = sign * side / step
            limit = np.floor(limit + 1e-15 * abs(limit) + 1e-9)
            while abs(values).max() > BASE:
                high, high_limit = np.rint(values / BASE), np.rint(limit / BASE)
                columns, count = np.append(columns, count), count + 1
                low = np.append(values - BASE * high, -BASE)
                new.append((columns, low, limit - BASE * high_limit, is_equal))
                values, limit = np.append(high, 1), high_limit
            new.append((columns, values, limit, is_equal))

    starts = np.cumsum([0] + [each[0].size for each in new])
    parts = np.concatenate([each[1] for each in new]), np.concatenate([each[0] for each in new])
    limits, equal = np.array([each[2] for each in new]), np.array([each[3] for each in new])
    rest, free = problem.without_rows(rows), np.full(count - n, np.inf)
    widened = sp.hstack([rest.matrix, sp.csr_array((rows.size, count - n))])
    split = Problem.linear(
        sp.vstack([widened, sp.csr_array((*parts, starts), (len(new), count))]),
        np.append(problem.cost, np.zeros(count - n)),
        (
            np.append(rest.row_lower, np.where(equal, limits, -np.inf)),
            np.append(rest.row_upper, limits),
        ),
        (np.append(problem.lower, -free), np.append(problem.upper, free)),
    )
    integer, semi = np.append(problem.integer, free > 0), np.append(problem.semi, free < 0)
    return replace(split, integer=integer, semi=semi, offset=problem.offset, sos=problem.sos)
