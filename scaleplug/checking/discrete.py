"""Fixing the discrete choices of a point, which leaves an LP that can be checked and solved."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask, absolute, exact_residual, with_data
from scaleplug.checking.residuals import ROUNDING
from scaleplug.checking.tolerances import Tolerances
from scaleplug.problem import Problem

# The shares of a row's natural size that the tolerance on moved terms, and their rounding, may
# excuse. Without these caps, a big M would excuse its own leak.
EXCUSED = 1e-8
CANCELLED = 1e-6


def fixed_lp(problem: Problem, values: Floats, tolerances: Tolerances) -> Problem:
    """The LP that is left when the integers are rounded and all discrete choices are kept."""
    lower, upper = chosen_bounds(problem, values)
    whole = np.clip(np.rint(values), lower, upper) + 0.0
    fixed = replace(
        problem,
        lower=np.where(problem.integer, whole, lower),
        upper=np.where(problem.integer, whole, upper),
        semi=np.zeros_like(problem.semi),
    )
    return moved_to_sides(fixed, tolerances).relaxed()


def moved_to_sides(problem: Problem, tolerances: Tolerances) -> Problem:
    """Move the terms of fixed integers to the right-hand side, where a big M can hide nothing."""
    fixed = problem.integer & ~problem.semi & (problem.lower == problem.upper)
    if not fixed.any():
        return problem
    matrix, whole = problem.matrix, np.where(fixed, problem.lower, 0.0)
    terms = absolute(matrix) @ abs(whole)
    noise = np.minimum(tolerances.relative * terms, EXCUSED * tolerances.row_sizes)
    noise += np.minimum(ROUNDING * terms, CANCELLED * tolerances.row_sizes)

    def rest(sides: Floats) -> Floats:
        left = exact_residual(sides, matrix, whole)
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
