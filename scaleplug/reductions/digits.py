"""Rows of integers with long coefficients, rewritten so that no tolerance can leak through them.

An integer that is 1e-8 from whole, times 1e9, frees ten units of its row. With a base `B` and a new
integer `carry`, the row `(B q + r) @ x <= B s + t` is exactly

    q @ x + carry <= s        r @ x - B carry <= t

and the same step is taken on the first of these until its coefficients are short too. A slack
variable, which is continuous and in no other row, stays in the second. That is just as exact.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, Mask, entry_rows, rows_with, with_data
from scaleplug.checking.discrete import most_leeway, slack_variables
from scaleplug.checking.steps import row_steps
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem, once_per_problem
from scaleplug.reductions.reduced import Reduced, first_variables

# A hundred such coefficients leak less than half a unit through a tolerance of 1e-6.
BASE = 4096.0


class _Row(NamedTuple):
    """`coefficients @ x[columns] <= limit`, or equal to it. The integers' terms are whole."""

    columns: Indices
    coefficients: Floats
    is_slack: Mask
    limit: float
    is_equality: bool


def in_digits(problem: Problem, _start: Floats | None = None) -> Reduced | None:
    """With the long rows emptied, and new rows and carries at the end. A start is not carried."""
    is_long, n = long_rows(problem), problem.shape[1]
    short: list[_Row] = []
    count = n
    for row in _in_steps(problem, is_long):
        parts = _split(row, first_carry=count)
        short += parts
        count += len(parts) - 1
    if not short:
        return None
    split = _with_rows(problem.without_rows(is_long), short, count)
    return Reduced(split, None, partial(first_variables, n))


def long_rows(problem: Problem) -> Mask:
    """Those of integers and slack variables alone, with a coefficient of over `BASE` steps."""
    matrix, steps = problem.matrix, _steps(problem)
    is_long = abs(matrix.data) > BASE * steps[entry_rows(matrix)]
    return rows_with(matrix, is_long & problem.integer[matrix.indices]) & (steps > 0)


@once_per_problem
def _steps(problem: Problem) -> Floats:
    """What each row is always a multiple of, but for its slack variables; else 0."""
    matrix, is_slack = problem.matrix, slack_variables(problem)
    whole = with_data(matrix, matrix.data * ~is_slack[matrix.indices])
    return row_steps(replace(problem, matrix=whole, integer=problem.integer | is_slack))


def _in_steps(problem: Problem, rows: Mask) -> Iterator[_Row]:
    """These rows in multiples of their steps, with every point that the check would pass."""
    matrix, steps, leeway = problem.matrix, _steps(problem), most_leeway(problem)
    for row in np.flatnonzero(rows):
        span = slice(*matrix.indptr[row : row + 2])
        columns, coefficients = matrix.indices[span], matrix.data[span] / steps[row]
        is_slack = ~problem.integer[columns]
        coefficients = np.where(is_slack, coefficients, np.rint(coefficients))
        given = np.array([problem.row_upper[row], -problem.row_lower[row]]) / steps[row]
        limits = np.floor(given + 2 * LAST_BITS * abs(given) + leeway[row] / steps[row])
        if is_slack.any():  # It can take up a part of a step.
            is_whole = np.isclose(given, limits, rtol=2 * LAST_BITS, atol=0)
            limits = np.where(is_whole, limits, np.maximum(given, limits))
        most, least = limits
        if np.isfinite(most):
            yield _Row(columns, coefficients, is_slack, most, is_equality=most == -least)
        if np.isfinite(least) and most != -least:
            yield _Row(columns, -coefficients, is_slack, least, is_equality=False)


def _split(row: _Row, first_carry: int) -> list[_Row]:
    """One row for each digit, the lowest first. Each but the last has a new carry."""
    columns, coefficients, is_slack, limit, is_equality = row
    parts: list[_Row] = []
    while abs(coefficients[~is_slack]).max() > BASE:
        high, high_limit = np.rint(coefficients / BASE) * ~is_slack, np.rint(limit / BASE)
        carry = first_carry + len(parts)
        columns, is_slack = np.append(columns, [carry]), np.append(is_slack, False)
        low = np.append(coefficients - BASE * high, -BASE)
        parts.append(_Row(columns, low, is_slack, limit - BASE * high_limit, is_equality))
        coefficients, limit = np.append(high, 1), high_limit
    return [*parts, _Row(columns, coefficients, is_slack, limit, is_equality)]


def _with_rows(problem: Problem, rows: list[_Row], count: int) -> Problem:
    """With these rows, and free integers up to `count` variables in all."""
    m, n = problem.shape
    columns, coefficients, _, limits, is_equality = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, columns)])
    added = np.concatenate(coefficients), np.concatenate(columns), starts
    widened = sp.hstack([problem.matrix, sp.csr_array((m, count - n))])
    free = np.full(count - n, np.inf)
    split = Problem.linear(
        sp.vstack([widened, sp.csr_array(added, (len(rows), count))]),
        np.append(problem.cost, np.zeros(count - n)),
        (
            np.append(problem.row_lower, np.where(is_equality, limits, -np.inf)),
            np.append(problem.row_upper, limits),
        ),
        (np.append(problem.lower, -free), np.append(problem.upper, free)),
    )
    integer = np.append(problem.integer, np.ones(count - n, bool))
    return replace(split, integer=integer, offset=problem.offset)
