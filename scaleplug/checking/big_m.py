"""Big-Ms: coefficients that dwarf the rest of their row, which no scaling cures."""

import numpy as np

from scaleplug.arrays import Floats, Mask, entry_rows, group_max, group_min, group_sum, rows_with
from scaleplug.checking.tolerances import FINE
from scaleplug.problem import NEARLY_INFINITE_M, Problem

# An integer within 1e-6 of whole lets M / 1e6 through: from here, a tenth of the row's size.
BIG = 1e5
# Past this ratio to its row, no integer tolerance keeps a solver from missing an optimum.
HUGE = 1e6
# A coefficient this near to the size of its row is a part of it, and its term raises that size.
NEAR = 100
# So many such raises span the whole range of a double's digits.
RAISES = 8


def m_ratios(problem: Problem, variable_sizes: Floats) -> Floats:
    """For each coefficient of an integer that is not fixed, its size over its row's; else 0.

    A row is as large as its largest continuous term, or else as its least coefficient.
    """
    matrix, m = problem.matrix, problem.shape[0]
    if not (is_free_integer := problem.integer & (problem.lower < problem.upper)).any():
        return np.zeros(matrix.nnz)
    rows, columns, coefficients = entry_rows(matrix), matrix.indices, abs(matrix.data)
    of_integer, of_continuous = is_free_integer[columns], ~problem.integer[columns]
    reach = np.maximum(abs(problem.lower), abs(problem.upper))
    terms = coefficients * np.minimum(variable_sizes, reach)[columns]
    sizes = group_max(rows[of_continuous], terms[of_continuous], m, empty=0.0)
    sizes = np.where(sizes > 0, sizes, group_min(rows[of_integer], coefficients[of_integer], m))
    for _ in range(RAISES):
        near = of_integer & (coefficients <= NEAR * sizes[rows]) & (terms > sizes[rows])
        if not near.any():
            break
        sizes = np.maximum(sizes, group_max(rows[near], terms[near], m))
    return np.where(of_integer, coefficients / sizes[rows], 0.0)


def acts_as_switch(problem: Problem, values: Floats) -> Mask:
    """The continuous variables that a big-M multiplies, as far as these values show.

    Such a variable's term dwarfs another continuous one in each row that has another, and all of
    those rows are inequalities.
    """
    matrix, (m, n) = problem.matrix, problem.shape
    terms = abs(matrix.data * values[matrix.indices])
    counts = (terms > 0) & ~problem.discrete[matrix.indices]
    counts &= (np.bincount(entry_rows(matrix)[counts], minlength=m) > 1)[entry_rows(matrix)]
    rows, columns, terms = entry_rows(matrix)[counts], matrix.indices[counts], terms[counts]
    is_inequality = problem.row_lower < problem.row_upper
    dwarfs = (terms > BIG * group_min(rows, terms, m)[rows]) & is_inequality[rows]
    has_row = np.bincount(columns, minlength=n) > 0
    return has_row & (np.bincount(columns[~dwarfs], minlength=n) == 0)


def binding_rhs(problem: Problem) -> Floats:
    """What each one-sided row leaves for its continuous terms where its integers leave least.

    For `x <= 3 + M * (1 - b)` that is 3. It is NaN for any other row. An integer with no end is
    taken for a binary whose bound is a row, if that cancels the right-hand side; else it gives NaN.
    """
    matrix, m = problem.matrix, problem.shape[0]
    of_integer = problem.integer[matrix.indices]
    rows, columns = entry_rows(matrix)[of_integer], matrix.indices[of_integer]
    coefficients, has_upper = matrix.data[of_integer], np.isfinite(problem.row_upper)
    binds_at_upper = (coefficients > 0) == has_upper[rows]
    corners = np.where(binds_at_upper, problem.upper[columns], problem.lower[columns])
    rhs = np.where(has_upper, problem.row_upper, problem.row_lower)
    has_no_end = np.isinf(corners)
    left = rhs - group_sum(rows, coefficients * np.where(has_no_end, np.sign(corners), corners), m)
    most = np.full(m, NEARLY_INFINITE_M)
    most[rows[has_no_end]] = abs(rhs[rows[has_no_end]]) / NEAR
    is_one_sided = has_upper != np.isfinite(problem.row_lower)
    return np.where(is_one_sided & (abs(left) < most), left, np.nan)


def last_bits(problem: Problem) -> Floats:
    """For each row whose data a big-M may have rounded inwards, its right-hand side's last bit.

    In `x <= 3.27 + M * (1 - b)` the constants become one double. Other rows get 0: data with few
    decimals were not rounded, and one bit from such a number is the margin of a strict inequality.
    """
    matrix, has_upper = problem.matrix, np.isfinite(problem.row_upper)
    if problem.integer.all():
        return np.zeros(problem.shape[0])
    data = binding_rhs(problem)
    bits = np.spacing(abs(np.where(has_upper, problem.row_upper, problem.row_lower)))
    outwards = np.where(has_upper, bits, -bits)
    is_rounded = (bits > FINE * abs(data)) & rows_with(matrix, ~problem.integer[matrix.indices])
    is_rounded &= ~has_few_decimals(data) & ~has_few_decimals(data + outwards)
    return np.where(is_rounded, bits, 0.0)


def has_few_decimals(data: Floats) -> Mask:
    """As typed data have, and a number that a big-M has rounded hardly ever."""
    return data == data.round(3)
