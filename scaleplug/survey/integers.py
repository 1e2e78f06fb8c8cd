"""How large general integers get, such as amounts in whole cents, and how fine their rows are."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, rows_with
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem
from scaleplug.survey.sizes import fitted_sizes

# An integer with fewer values than this is a switch or a count, and has size 1.
MANY_VALUES = 1000
# Up to this many decimals are exact, as cents are. More, as in 0.333333, have been rounded.
DECIMALS = 4


def with_integer_sizes(problem: Problem, sizes: Floats) -> Floats:
    """Those with many values get the sizes that they would have as continuous variables.

    A row of integers alone has the size of its step, since a miss of one step is a real one.
    """
    if not problem.integer.any():
        return sizes
    m, steps = problem.shape[0], row_steps(problem)
    sizes = np.append(np.where(steps > 0, np.minimum(steps, sizes[:m]), sizes[:m]), sizes[m:])
    wide = problem.integer & ~problem.semi & (problem.upper - problem.lower > MANY_VALUES)
    if wide.any():
        as_amounts = fitted_sizes(replace(problem, integer=problem.integer & ~wide))
        sizes[m:][wide] = as_amounts[m:][wide].clip(1)
    return sizes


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
