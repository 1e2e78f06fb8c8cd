"""Continuous variables that stand in one row of a MIP, and only name a part of it.

A slack variable hides that its row is an inequality, whose big-M could be made smaller. A variable
for the total cost hides the costs, with their steps and penalties, and makes them look like big-Ms.
Both are taken out, as a solver's presolve would do. They keep their places, fixed at zero.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scaleplug.arrays import (
    Floats,
    Indices,
    Mask,
    absolute,
    entry_rows,
    exact_residual,
    group_sum,
    rows_with,
    weighted_rows,
)
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem
from scaleplug.reductions.reduced import Reduced
from scaleplug.solution import Solution

# A total can be a sum of subtotals, to this depth.
ROUNDS = 4


@dataclass(frozen=True)
class _Singletons:
    """Variable `columns[k]` is what `rows[k]` leaves of `rhs[k]`, over `coefficients[k]`."""

    problem: Problem
    rows: Indices
    columns: Indices
    coefficients: Floats
    rhs: Floats
    # Whether it has the right sign whatever the other variables are.
    is_sum: Mask

    def on_rows(self, numbers: Floats) -> Floats:
        spread = np.zeros(self.problem.shape[0])
        spread[self.rows] = numbers
        return spread

    @property
    def duals(self) -> Floats:
        """What each row is worth, for its variable to have a reduced cost of zero."""
        return self.on_rows(self.problem.cost[self.columns] / self.coefficients)

    def filled_in(self, others: Floats, rhs: Floats) -> Floats:
        """The values with those of the singletons, which are zero in `others`."""
        left = exact_residual(self.on_rows(rhs), self.problem.matrix, others)[self.rows]
        values = others.copy()
        values[self.columns] = left / self.coefficients + 0.0
        return values


def without_singletons(problem: Problem, start: Floats | None) -> Reduced | None:
    """The objective stays the same at every point."""
    if not problem.integer.any():
        return None
    steps: list[_Singletons] = []
    while len(steps) < ROUNDS and (found := _singletons(problem)).rows.size:
        steps.append(found)
        problem = _without(found)
    if not steps:
        return None
    if start is not None:
        start = start.copy()
        start[np.concatenate([step.columns for step in steps])] = 0
    return Reduced(problem, start, partial(_back, steps))


def _singletons(problem: Problem) -> _Singletons:
    """At most one in each row. One with a bound other than zero must be the whole objective."""
    matrix = problem.matrix
    rows, columns = entry_rows(matrix), matrix.indices
    is_alone = np.bincount(columns, minlength=problem.shape[1]) == 1
    bounds = np.stack([problem.lower, problem.upper])
    has_only_a_sign = (np.isinf(bounds) | (bounds == 0)).all(axis=0)
    is_objective = (problem.cost != 0) & (np.count_nonzero(problem.cost) == 1)
    can_vary = ~problem.integer & (problem.lower < problem.upper)
    is_candidate = (is_alone & can_vary & (has_only_a_sign | is_objective))[columns]

    costs = problem.cost[columns]
    rhs = np.where(costs / matrix.data > 0, problem.row_lower[rows], problem.row_upper[rows])
    is_equality = problem.row_lower == problem.row_upper
    is_slack = (costs == 0) & (is_equality & rows_with(matrix, problem.integer[columns]))[rows]
    is_sum = _is_sum_of_its_sign(problem, rhs)
    cheapest = np.where(costs > 0, problem.lower[columns], problem.upper[columns])
    is_stopped_by_its_row = np.isinf(cheapest) | (is_sum & (cheapest == 0))
    # A shortage is a difference that its penalty drives to zero. That penalty must stay apart.
    is_defined = is_stopped_by_its_row | (is_equality[rows] & (cheapest != 0))
    is_total = (costs != 0) & is_defined & np.isfinite(rhs)
    is_total &= ~problem.rows_with_infinite_m[rows]
    chosen = np.flatnonzero(is_candidate & (is_slack | is_total))
    chosen = chosen[np.unique(rows[chosen], return_index=True)[1]]
    return _Singletons(
        problem, rows[chosen], columns[chosen], matrix.data[chosen], rhs[chosen], is_sum[chosen]
    )


def _is_sum_of_its_sign(problem: Problem, rhs: Floats) -> Mask:
    """For each entry: whether the rest of its row gives its variable the sign that it must have."""
    matrix, m = problem.matrix, problem.shape[0]
    rows, columns = entry_rows(matrix), matrix.indices
    signs = np.select([problem.lower >= 0, problem.upper <= 0], [1, -1], 0)
    term_signs = np.sign(matrix.data) * signs[columns]
    other_count = np.diff(matrix.indptr)[rows] - 1
    other_signs = group_sum(rows, term_signs, m)[rows] - term_signs
    return (other_signs == -term_signs * other_count) & (rhs * term_signs >= 0)


def _without(found: _Singletons) -> Problem:
    problem, rows, columns = found.problem, found.rows, found.columns
    matrix, duals = problem.matrix, found.duals
    cost = problem.cost - weighted_rows(matrix, duals)
    terms = abs(problem.cost) + weighted_rows(absolute(matrix), abs(duals))
    cost[abs(cost) <= LAST_BITS * terms] = 0

    # A variable's bounds become those of its row, but for a zero that it cannot pass anyway.
    ends = found.coefficients * np.stack([problem.lower, problem.upper])[:, columns]
    least, most = np.sort(ends, axis=0)
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    row_lower[rows] = np.where(found.is_sum & (most == 0), -np.inf, found.rhs - most)
    row_upper[rows] = np.where(found.is_sum & (least == 0), np.inf, found.rhs - least)

    is_out = np.isin(np.arange(problem.shape[1]), columns)
    is_free = np.isinf(row_lower) & np.isinf(row_upper)
    return replace(
        problem.without_entries(is_out[matrix.indices] | is_free[entry_rows(matrix)]),
        cost=cost,
        offset=problem.offset + float(duals[rows] @ found.rhs),
        row_lower=row_lower,
        row_upper=row_upper,
        lower=np.where(is_out, 0.0, problem.lower),
        upper=np.where(is_out, 0.0, problem.upper),
    )


def _back(steps: list[_Singletons], solution: Solution) -> Solution:
    for found in reversed(steps):
        solution = _put_back(found, solution)
    return solution


def _put_back(found: _Singletons, solution: Solution) -> Solution:
    """A certificate of infeasibility holds as it is."""
    values, ray, duals, basic = solution.values, solution.primal_ray, solution.duals, solution.basic
    if basic is not None:  # A variable takes its row's place.
        basic, rows = basic.copy(), found.problem.shape[1] + found.rows
        basic[found.columns], basic[rows] = basic[rows], False
    if values is not None:
        values, columns = found.filled_in(values, found.rhs), found.columns
        values[columns] = values.clip(found.problem.lower, found.problem.upper)[columns]
    return replace(
        solution,
        values=values,
        primal_ray=None if ray is None else found.filled_in(ray, np.zeros(found.rhs.size)),
        duals=None if duals is None else duals + found.duals,
        basic=basic,
    )
