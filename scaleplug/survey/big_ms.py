"""Finding big Ms: integer coefficients that dwarf the rest of their row, which no scaling cures."""

import numpy as np

from scaleplug.arrays import Floats, Mask, entry_rows, group_max, group_min, group_sum
from scaleplug.problem import Problem

# An integer within 1e-6 of whole lets M / 1e6 through: from here, a tenth of the row's size.
BIG = 1e5
# Coefficients this near to the size of their row are a part of it, and raise it.
NEAR = 100
# As shares of a row: a loss of digits that can show in the answer, and one that changes the model.
NOTABLE_LOSS = 1e-6
GROSS_LOSS = 1e-2


def m_ratios(problem: Problem, variable_sizes: Floats) -> Floats:
    """For each stored entry of an integer that is not fixed, its size over its row's; else 0."""
    matrix, m = problem.matrix, problem.shape[0]
    if not (is_switch := problem.integer & (problem.lower < problem.upper)).any():
        return np.zeros(matrix.nnz)
    rows, columns = entry_rows(matrix), matrix.indices
    switch = is_switch[columns]
    reach = np.maximum(abs(problem.lower), abs(problem.upper))
    # An integer that is an amount, such as whole cents, counts like a continuous variable.
    partners = (~problem.integer | (variable_sizes > 1))[columns]
    terms = abs(matrix.data) * np.where(partners, np.minimum(variable_sizes, reach)[columns], 1)
    size = group_max(rows[partners], terms[partners], m, empty=0.0)
    size = np.where(size > 0, size, group_min(rows[switch], terms[switch], m))
    for _ in range(8):
        near = switch & (terms <= NEAR * size[rows])
        size = np.maximum(size, group_max(rows[near], terms[near], m))
    return np.where(switch, abs(matrix.data) / size[rows], 0.0)


def lost_shares(problem: Problem, is_big: Mask, row_sizes: Floats) -> Floats:
    """How far each row's data were rounded when Ms were added, as in `3.27 - M * (1 - b)`.

    What is left of a side without its Ms shows that, unless it has as few decimals as typed data.
    A loss too small to show in the answer counts as 0.
    """
    rows, ms = entry_rows(problem.matrix)[is_big], problem.matrix.data[is_big]
    shares = np.zeros(row_sizes.size)
    for sides in problem.row_lower, problem.row_upper:
        sides = np.where(np.isfinite(sides), sides, 0.0)
        left = sides - group_sum(rows, ms * (ms * sides[rows] > 0), sides.size)
        lost = np.spacing(abs(sides)) / np.maximum(abs(left), row_sizes)
        shares = np.maximum(shares, lost * (left != left.round(3)))
    return np.where(shares > NOTABLE_LOSS, shares, 0.0)
