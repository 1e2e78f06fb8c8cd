"""Fixing the discrete choices of a point, which leaves an LP that can be checked and solved."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import (
    Floats,
    Mask,
    entry_rows,
    exact_residual,
    group_min,
    group_sum,
    rows_with,
    with_data,
)
from scaleplug.checking.tolerances import Tolerances
from scaleplug.precision import LAST_BITS, PLAIN_TOLERANCE
from scaleplug.problem import NEARLY_ENDLESS, Problem


def fixed_lp(problem: Problem, values: Floats, tolerances: Tolerances) -> Problem:
    """The LP that is left when the integers are rounded and all discrete choices are kept."""
    lower, upper = chosen_bounds(problem, values)
    whole = np.clip(np.rint(values), lower, upper) + 0.0
    fixed = replace(
        problem.switched(values),
        lower=np.where(problem.integer, whole, lower),
        upper=np.where(problem.integer, whole, upper),
        semi=np.zeros_like(problem.semi),
    )
    return moved_to_sides(fixed, tolerances).relaxed()


def moved_to_sides(problem: Problem, tolerances: Tolerances) -> Problem:
    """Move the terms of fixed integers to the right-hand side, where a big M can hide nothing.

    Whole coefficients are exact. What is left of others, as of `0.1 a + 0.2 b - 0.3`, is zero if it
    is their rounding; or, in a row of integers alone, within the tolerance and far below each one.
    """
    fixed = problem.integer & ~problem.semi & (problem.lower == problem.upper)
    if not fixed.any():
        return problem
    matrix, whole = problem.matrix, np.where(fixed, problem.lower, 0.0)
    m, rows, sizes = matrix.shape[0], entry_rows(matrix), abs(matrix.data)
    inexact = group_sum(rows, sizes * abs(whole)[matrix.indices] * (sizes % 1 != 0), m)
    is_whole_row = ~rows_with(matrix, ~problem.integer[matrix.indices])
    most = is_whole_row * PLAIN_TOLERANCE * np.minimum(group_min(rows, sizes, m), 1)

    is_endless = problem.endless_rows

    def rest(sides: Floats) -> Floats:
        left = exact_residual(sides, matrix, whole)
        terms = inexact + np.where(is_whole_row & (sides != np.rint(sides)), abs(sides), 0)
        noise = np.maximum(LAST_BITS * terms, np.minimum(tolerances.relative * terms, most))
        left = np.where(is_endless & (abs(left) > NEARLY_ENDLESS), np.copysign(np.inf, left), left)
        return np.where(abs(left) <= noise, 0.0, left)

    return replace(
        problem,
        matrix=with_data(matrix, matrix.data * ~fixed[matrix.indices]),
        row_lower=rest(problem.row_lower),
        row_upper=rest(problem.row_upper),
    )


def chosen_bounds(problem: Problem, values: Floats) -> tuple[Floats, Floats]:
    """The bounds once semi-continuous variables and special ordered sets are switched as given."""
    nearest = np.clip(values, problem.lower, problem.upper)
    off = problem.semi & ((abs(values) < abs(values - nearest)) | (problem.lower > problem.upper))
    lower, upper = np.where(off, 0.0, problem.lower), np.where(off, 0.0, problem.upper)
    zero = _outside_windows(problem, values)
    return np.where(zero, np.maximum(lower, 0), lower), np.where(zero, np.minimum(upper, 0), upper)


def _outside_windows(problem: Problem, values: Floats) -> Mask:
    outside = np.zeros(values.size, bool)
    for group in problem.sos:
        members = np.array(group.members, dtype=int)
        if members.size > group.order:
            start = np.argmax(np.convolve(abs(values[members]), np.ones(group.order), "valid"))
            outside[np.delete(members, slice(start, start + group.order))] = True
    return outside
