"""What a sum of integers is always a multiple of. These are facts, and no guesses."""

import numpy as np

from scaleplug.arrays import Floats, magnitudes, rows_with
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem, once_per_problem

# A MIP search does not tell apart two objectives that are this close.
UNSEEN_STEP = 1e-5
# Up to this many decimals are exact, as cents are. More, as in 0.333333, have been rounded.
DECIMALS = 4


def row_steps(problem: Problem, decimals: int = DECIMALS) -> Floats:
    """For each row of integers alone, what its activity is always a multiple of; else 0."""
    matrix = problem.matrix
    steps, filled = np.zeros(problem.shape[0]), np.flatnonzero(np.diff(matrix.indptr))
    for places in range(decimals + 1 if filled.size else 0):
        counts = abs(matrix.data) * 10**places
        is_whole = abs(counts - np.rint(counts)) <= LAST_BITS * counts
        is_whole &= (counts < (1e14 if places else 2.0**53)) & problem.integer[matrix.indices]
        whole = np.where(is_whole, np.rint(counts), 1).astype(np.int64)
        divisors = np.gcd.reduceat(whole, matrix.indptr[filled]) / 10**places
        is_new = (steps[filled] == 0) & ~rows_with(matrix, ~is_whole)[filled]
        steps[filled[is_new]] = divisors[is_new]
    return steps


@once_per_problem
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
