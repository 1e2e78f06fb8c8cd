"""A choice of the integers: the LP that it leaves, and the one meaning of "it is feasible".

A choice is feasible if that LP is, once each row gives way by no more than its `leeway`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scaleplug.arrays import (
    Floats,
    Mask,
    absolute,
    entry_rows,
    exact_residual,
    group_min,
    group_sum,
    magnitudes,
    rows_with,
    with_data,
)
from scaleplug.checking.big_m import last_bits
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.optimality import check_point
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.precision import LAST_BITS, PLAIN_TOLERANCE
from scaleplug.problem import NEARLY_INFINITE_M, Problem
from scaleplug.solution import Solution


def check_choice(problem: Problem, point: Solution, tolerances: Tolerances) -> Verdict:
    """Whether the values are feasible once the integers are rounded."""
    if point.values is None or not problem.discrete.any():
        return check_point(problem, point, tolerances)
    lp = fixed_lp(problem, point.values, tolerances)
    if (lp.lower > lp.upper).any():
        return failed(point, plain_contradictions(lp)[0])
    return check_point(lp, point, tolerances)


def fixed_lp(problem: Problem, values: Floats, tolerances: Tolerances) -> Problem:
    """The LP that these choices leave. Rows give way to `values` as far as their leeway allows."""
    lp = exact_fixed_lp(problem, values, tolerances)
    x = np.clip(values, lp.lower, lp.upper)
    if not (misses := lp.row_excess(x)).any():
        return lp
    is_excused = misses <= leeway(problem, x, tolerances)
    activity = lp.matrix @ x
    return replace(
        lp,
        row_lower=np.where(is_excused, np.minimum(lp.row_lower, activity), lp.row_lower),
        row_upper=np.where(is_excused, np.maximum(lp.row_upper, activity), lp.row_upper),
    )


def exact_fixed_lp(problem: Problem, values: Floats, tolerances: Tolerances) -> Problem:
    """The same with no row giving way, but for those of integers alone."""
    kept = with_choices_kept(problem, values)
    whole = np.clip(np.rint(values), kept.lower, kept.upper) + 0.0
    lower, upper = (np.where(problem.integer, whole, each) for each in (kept.lower, kept.upper))
    return moved_to_rhs(replace(kept, lower=lower, upper=upper), tolerances).relaxed()


def with_choices_kept(problem: Problem, values: Floats) -> Problem:
    """With the sets, semi-continuous variables and indicators switched as at these values."""
    if not problem.has_choices:
        return problem
    lower, upper = chosen_bounds(problem, values)
    never = np.zeros_like(problem.semi)
    return replace(problem.switched(values), lower=lower, upper=upper, semi=never, sos=())


def moved_to_rhs(problem: Problem, tolerances: Tolerances) -> Problem:
    """Move the terms of fixed integers to the right-hand side, where a big-M can hide nothing.

    What is left of them, as of `0.1 a + 0.2 b - 0.3`, is zero if it is their rounding; or, in a row
    of integers alone, within its leeway.
    """
    fixed = problem.integer & ~problem.semi & (problem.lower == problem.upper)
    if not fixed.any():
        return problem
    matrix, whole = problem.matrix, np.where(fixed, problem.lower, 0.0)
    if _has_small_whole_data(problem, whole):
        activity = matrix @ whole
        lower, upper = problem.row_lower - activity, problem.row_upper - activity
    else:
        lower, upper = _less_whole_terms(problem, whole, tolerances)
    rest = with_data(matrix, matrix.data * ~fixed[matrix.indices])
    return replace(problem, matrix=rest, row_lower=lower, row_upper=upper)


def _has_small_whole_data(problem: Problem, whole: Floats) -> bool:
    """Then doubles sum the terms of these integers without error, and no row has leeway."""
    data = magnitudes(problem.matrix.data, problem.row_lower, problem.row_upper)
    most = data.sum() * (1 + abs(whole).max(initial=0))
    return bool(most < 2.0**53 and (data == np.rint(data)).all())


def _less_whole_terms(problem: Problem, whole: Floats, tolerances: Tolerances) -> Iterator[Floats]:
    """The lower, then the upper right-hand sides."""
    matrix = problem.matrix
    is_whole_row = ~rows_with(matrix, ~problem.integer[matrix.indices])
    inexact = _inexact_terms(problem, whole) + is_whole_row * _inexact_rhs(problem)
    allowed = np.minimum(tolerances.relative * inexact, most_leeway(problem))
    noise = np.maximum(LAST_BITS * inexact, is_whole_row * allowed)
    for rhs in problem.row_lower, problem.row_upper:
        left = exact_residual(rhs, matrix, whole)
        is_switched_off = problem.rows_with_infinite_m & (abs(left) > NEARLY_INFINITE_M)
        left = np.where(is_switched_off, np.copysign(np.inf, left), left)
        yield np.where(abs(left) <= noise, 0.0, left)


def leeway(problem: Problem, values: Floats, tolerances: Tolerances) -> Floats:
    """How far each row with integers may miss, for the sake of its data that are not whole.

    Three tasks of 0.6666666667 hours thus fit into 2, with or without a variable for idle time.
    But a big-M must not hide what stands beside it, so an inequality gives way by no more than a
    small share of its continuous terms, slack variables aside.
    """
    matrix, m = problem.matrix, problem.shape[0]
    rows, columns = entry_rows(matrix), matrix.indices
    inexact = _inexact_terms(problem, np.rint(values) * problem.integer) + _inexact_rhs(problem)
    allowed = np.minimum(tolerances.relative * inexact, most_leeway(problem))
    allowed *= rows_with(matrix, problem.integer[columns])

    beside = (~problem.integer & ~slack_variables(problem))[columns]
    terms = group_sum(rows[beside], abs(matrix.data * values[columns])[beside], m)
    may_hide = rows_with(matrix, beside) & (problem.row_lower < problem.row_upper)
    allowed = np.where(may_hide, np.minimum(allowed, PLAIN_TOLERANCE * terms), allowed)
    return np.maximum(allowed, last_bits(problem))


def slack_variables(problem: Problem) -> Mask:
    """The continuous variables that stand in just one row."""
    row_counts = np.bincount(problem.matrix.indices, minlength=problem.shape[1])
    return ~problem.integer & (row_counts == 1)


def most_leeway(problem: Problem) -> Floats:
    """For each row: what the plain solvers would not see, and far below each coefficient."""
    matrix = problem.matrix
    least = group_min(entry_rows(matrix), abs(matrix.data), problem.shape[0])
    return PLAIN_TOLERANCE * np.minimum(least, 1)


def rounding_of_rows(problem: Problem, values: Floats) -> Floats:
    """How far the last bits of its data and values move each row. Whole terms have none."""
    continuous = absolute(problem.matrix) @ abs(values * ~problem.integer)
    terms = continuous + _inexact_terms(problem, values * problem.integer)
    return LAST_BITS * terms + 2 * last_bits(problem)


def _inexact_terms(problem: Problem, whole: Floats) -> Floats:
    """For each row, the sum of these integers' terms whose coefficients are not whole."""
    matrix, sizes = problem.matrix, abs(problem.matrix.data)
    terms = sizes * abs(whole)[matrix.indices] * (sizes % 1 != 0)
    return group_sum(entry_rows(matrix), terms, problem.shape[0])


def _inexact_rhs(problem: Problem) -> Floats:
    rhs = np.stack([problem.row_lower, problem.row_upper])
    return np.where(rhs != np.rint(rhs), abs(rhs), 0.0).max(axis=0)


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
