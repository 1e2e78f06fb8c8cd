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

    A loss too small to show in the answer counts as 0.
    """
    sides, left = _sides_and_data(problem, is_big)
    shares = np.spacing(abs(sides)) / np.maximum(abs(left), row_sizes) * ~_is_short(left)
    return np.where(shares > NOTABLE_LOSS, shares, 0.0).max(axis=0)


def rounded_sides(problem: Problem, is_big: Mask) -> Mask:
    """Which lower, then upper, sides of inequalities an M may have rounded inwards.

    Not those that are one bit from a short number: that bit is the margin of a strict inequality.
    """
    sides, left = _sides_and_data(problem, is_big)
    outwards = np.array([[-1], [1]]) * np.spacing(abs(sides))
    is_inequality = np.isinf(problem.row_lower) | np.isinf(problem.row_upper)
    return is_inequality & (abs(left) < abs(sides)) & ~_is_short(left) & ~_is_short(left + outwards)


def _sides_and_data(problem: Problem, is_big: Mask) -> tuple[Floats, Floats]:
    """The rows' finite sides, and what is left of them without their Ms."""
    rows, ms = entry_rows(problem.matrix)[is_big], problem.matrix.data[is_big]
    sides = np.stack([problem.row_lower, problem.row_upper])
    sides = np.where(np.isfinite(sides), sides, 0.0)
    added = [group_sum(rows, ms * (ms * each[rows] > 0), each.size) for each in sides]
    return sides, sides - added


def _is_short(data: Floats) -> Mask:
    """With as few decimals as typed data have, and a rounded number hardly ever."""
    return data == data.round(3)
