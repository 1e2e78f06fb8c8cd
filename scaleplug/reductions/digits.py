"""Rows of integers with long coefficients, rewritten so that no tolerance can leak through them.

An integer that is 1e-8 from whole, times 1e9, frees ten units of its row. With a base `B` and a new
integer `carry`, the row `(B q + r) @ x <= B s + t` is exactly

    q @ x + carry <= s        r @ x - B carry <= t

and the same step is taken on the first of these until its coefficients are short too.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, Mask, entry_rows, rows_with
from scaleplug.checking.discrete import most_leeway
from scaleplug.checking.steps import row_steps
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem
from scaleplug.reductions.reduced import Reduced, first_variables

# A hundred such coefficients leak less than half a unit through a tolerance of 1e-6.
BASE = 4096.0


class _Row(NamedTuple):
    """`coefficients @ x[columns] <= limit`, or equal to it. All are whole."""

    columns: Indices
    coefficients: Floats
    limit: float
    is_equality: bool


def in_digits(problem: Problem, _start: Floats | None = None) -> Reduced | None:
    """With the long rows emptied, and new rows and carries at the end. A start is not carried."""
    matrix, steps, n = problem.matrix, row_steps(problem), problem.shape[1]
    is_long = rows_with(matrix, abs(matrix.data) > BASE * steps[entry_rows(matrix)]) & (steps > 0)
    short: list[_Row] = []
    count = n
    for row in _in_steps(problem, is_long, steps):
        parts = _split(row, first_carry=count)
        short += parts
        count += len(parts) - 1
    if not short:
        return None
    split = _with_rows(problem.without_rows(is_long), short, count)
    return Reduced(split, None, partial(first_variables, n))


def _in_steps(problem: Problem, rows: Mask, steps: Floats) -> Iterator[_Row]:
    """These rows in whole multiples of their steps, with every point that the check would pass."""
    matrix, leeway = problem.matrix, most_leeway(problem)
    for row in np.flatnonzero(rows):
        span = slice(*matrix.indptr[row : row + 2])
        columns, whole = matrix.indices[span], np.rint(matrix.data[span] / steps[row])
        limits = np.array([problem.row_upper[row], -problem.row_lower[row]])
        most, least = np.floor((limits + 2 * LAST_BITS * abs(limits) + leeway[row]) / steps[row])
        if np.isfinite(most):
            yield _Row(columns, whole, most, is_equality=most == -least)
        if np.isfinite(least) and most != -least:
            yield _Row(columns, -whole, least, is_equality=False)


def _split(row: _Row, first_carry: int) -> list[_Row]:
    """One row for each digit, the lowest first. Each but the last has a new carry."""
    columns, coefficients, limit, is_equality = row
    parts: list[_Row] = []
    while abs(coefficients).max() > BASE:
        high, high_limit = np.rint(coefficients / BASE), np.rint(limit / BASE)
        columns = np.append(columns, first_carry + len(parts))
        low = np.append(coefficients - BASE * high, -BASE)
        parts.append(_Row(columns, low, limit - BASE * high_limit, is_equality))
        coefficients, limit = np.append(high, 1), high_limit
    return [*parts, _Row(columns, coefficients, limit, is_equality)]


def _with_rows(problem: Problem, rows: list[_Row], count: int) -> Problem:
    """With these rows, and free integers up to `count` variables in all."""
    (m, n), (columns, coefficients, limits, is_equality) = problem.shape, zip(*rows, strict=True)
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
