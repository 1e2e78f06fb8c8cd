"""Continuous variables that act as switches, such as the product of two binaries, made integer.

A big-M on one leaks as it does on a binary. As an integer it is rounded, and its M made smaller.
"""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from scaleplug.arrays import (
    Floats,
    Mask,
    entry_rows,
    group_max,
    group_sum,
    rows_with,
    with_data,
)
from scaleplug.problem import Problem
from scaleplug.reductions.reduced import Reduced, first_variables
from scaleplug.survey.well_scaled import ENTRIES

# One switch can be set by another, to this depth.
ROUNDS = 4
# Every choice of the binaries that set a switch is tried, if they are no more than this.
MOST_SETTERS = 8


def with_integer_switches(problem: Problem, start: Floats | None) -> Reduced | None:
    """Some optimum has them whole, so none is lost. None unless one has a large coefficient."""
    matrix, n = problem.matrix, problem.shape[1]
    has_big_m = ~problem.integer & (group_max(matrix.indices, abs(matrix.data), n) > ENTRIES[1])
    if not problem.integer.any() or not has_big_m.any():
        return None
    reduced = problem
    for _ in range(ROUNDS):
        earlier, reduced = reduced, _with_more_integers(reduced, has_big_m)
        if (earlier.integer == reduced.integer).all():
            break
    if not (has_big_m & reduced.integer).any():
        return None
    return Reduced(reduced, start, partial(first_variables, n))


def _with_more_integers(problem: Problem, has_big_m: Mask) -> Problem:
    """Those that need no values but 0, 1 and -1, with bounds that say so."""
    setting = _setting_entries(problem)
    highest = _highest_if_lowered(problem, setting)
    lowest = -_highest_if_lowered(_mirrored(problem), setting)
    falls = np.isfinite(highest)
    upper = np.where(falls, np.minimum(problem.upper, highest), problem.upper)
    lower = np.where(falls, problem.lower, np.maximum(problem.lower, lowest))
    is_switch = (falls | np.isfinite(lowest)) & (lower >= -1) & (upper <= 1)

    is_pinned = _pinned(problem, setting, has_big_m & ~is_switch)
    return replace(
        problem,
        integer=problem.integer | is_switch | is_pinned,
        lower=np.where(is_switch, lower, problem.lower),
        upper=np.where(is_switch, upper, problem.upper),
    )


def _setting_entries(problem: Problem) -> Mask:
    """The coefficients of continuous variables whose rows bind them only at whole values.

    All else in such a row is an integer, and the coefficient divides all of the row's data.
    """
    matrix, m = problem.matrix, problem.shape[0]
    rows, of_continuous = entry_rows(matrix), ~problem.integer[matrix.indices]
    is_alone = np.bincount(rows[of_continuous], minlength=m) == 1
    units = np.where(is_alone, group_sum(rows, matrix.data * of_continuous, m), 1.0)
    is_whole = is_alone & ~rows_with(matrix, np.fmod(matrix.data, units[rows]) != 0)
    for rhs in problem.row_lower, problem.row_upper:
        is_whole &= np.isinf(rhs) | (np.fmod(rhs, units) == 0)
    bounds = np.stack([problem.lower, problem.upper])
    has_whole_bounds = (bounds == np.rint(bounds)).all(axis=0)
    return of_continuous & is_whole[rows] & has_whole_bounds[matrix.indices]


def _highest_if_lowered(problem: Problem, setting: Mask) -> Floats:
    """For each variable that falls to a whole value at no cost, the highest such; else infinity."""
    matrix, n = problem.matrix, problem.shape[1]
    rows, columns, coefficients = entry_rows(matrix), matrix.indices, matrix.data
    rhs = np.where(coefficients > 0, problem.row_lower[rows], problem.row_upper[rows])
    holds_up = np.isfinite(rhs)
    least, most = problem.range_of_terms(problem.integer[columns])
    levels = (rhs - np.where(coefficients > 0, least[rows], most[rows])) / coefficients
    levels = np.where(setting, levels, np.inf)
    highest = np.maximum(group_max(columns[holds_up], levels[holds_up], n), problem.lower)
    is_set = np.bincount(columns[setting], minlength=n) > 0
    return np.where(is_set & (problem.cost >= 0) & np.isfinite(highest), highest, np.inf)


def _mirrored(problem: Problem) -> Problem:
    """In the variables `-x`."""
    matrix = with_data(problem.matrix, -problem.matrix.data)
    return replace(
        problem, matrix=matrix, cost=-problem.cost, lower=-problem.upper, upper=-problem.lower
    )


def _pinned(problem: Problem, setting: Mask, candidates: Mask) -> Mask:
    """The variables whose setting rows leave them at most one value, whatever the integers are."""
    matrix = problem.matrix
    rows, columns = entry_rows(matrix)[setting], matrix.indices[setting]
    pinned = np.zeros(problem.shape[1], bool)
    pinned[columns[problem.row_lower[rows] == problem.row_upper[rows]]] = True
    is_two_valued = (problem.lower == 0) & (problem.upper == 1)
    has_several = np.bincount(columns, minlength=pinned.size) > 1
    for column in np.flatnonzero(candidates & is_two_valued & has_several & ~pinned).tolist():
        pinned[column] = _has_one_value(problem, rows[columns == column], column)
    return pinned & (is_two_valued | (candidates & (problem.lower <= 0)))


def _has_one_value(problem: Problem, rows: np.ndarray, column: int) -> bool:
    part = problem.matrix[rows]
    setters = np.setdiff1d(part.indices, [column])
    if setters.size > MOST_SETTERS or (problem.upper - problem.lower)[setters].max(initial=0) > 1:
        return False
    choices = np.ceil(problem.lower[setters]) + list(itertools.product((0, 1), repeat=setters.size))
    # The rows bind only at whole values, so they leave more than one just if they allow a half.
    half = part[:, [column]].toarray() * (problem.lower[column] + 0.5)
    activity = part[:, setters] @ choices.T + half
    holds = (activity >= problem.row_lower[rows, None]) & (
        activity <= problem.row_upper[rows, None]
    )
    return not holds.all(axis=0).any()
