"""What the data suggest about the size of each row and variable."""

import numpy as np

from scaleplug.arrays import Floats, entry_rows, group_min, rows_with
from scaleplug.fitting.entries import Anchors, Entries
from scaleplug.problem import NEARLY_INFINITE_M, Problem


def anchors_of(problem: Problem, entries: Entries) -> Anchors:
    """Each bound is a size for its row or variable. Discrete terms count as right-hand sides."""
    m = problem.shape[0]
    lower, upper = problem.bounds
    switched = _switched_sizes(problem)
    plain = np.concatenate([switched == 0, ~problem.discrete])
    other = np.append(switched * entries.touched()[:m], np.zeros(problem.shape[1]))
    return Anchors.of(
        np.where(plain, lower, 0), np.where(plain & (upper != lower), upper, 0), other
    )


def _switched_sizes(problem: Problem) -> Floats:
    """For a row with discrete terms, the least size that they and its bounds leave it; else 0."""
    matrix, m = problem.matrix, problem.shape[0]
    chosen = problem.discrete[matrix.indices] & (abs(matrix.data) < NEARLY_INFINITE_M)
    if not chosen.any():
        return np.zeros(m)
    # A term that cannot move its row by a thousandth of its bound says nothing about its size.
    rhs = np.minimum(abs(problem.row_lower), abs(problem.row_upper))[entry_rows(matrix)]
    reach = np.maximum(abs(problem.lower), abs(problem.upper))[matrix.indices]
    chosen &= abs(matrix.data) * reach >= 1e-3 * rhs
    sizes = group_min(entry_rows(matrix)[chosen], abs(matrix.data[chosen]), m)
    bottoms, tops = problem.range_of_terms(chosen)
    with np.errstate(invalid="ignore"):
        for side, extreme in (problem.row_upper, tops), (problem.row_lower, bottoms):
            for size in abs(side), abs(side - extreme):
                sizes = np.where(size > 1e-14 * abs(side), np.fmin(sizes, size), sizes)
    return np.where(rows_with(matrix, chosen), sizes, 0.0)
