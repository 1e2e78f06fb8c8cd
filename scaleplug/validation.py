"""Refusing numbers that mean nothing, with the name of the variable or constraint."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, entry_rows
from scaleplug.errors import ModelError
from scaleplug.problem import INFINITY, Problem


def validated(problem: Problem, infinity: float = INFINITY) -> Problem:
    """The problem with its bounds of `infinity` or more made infinite. Raises ModelError."""
    _require_finite_coefficients(problem)
    _require_binary_indicators(problem)
    bounds = problem.bounds
    if ((abs(bounds) < infinity) | (bounds == [[-np.inf], [np.inf]])).all():
        return problem
    row_lower, row_upper = _bounds(
        problem.row_lower, problem.row_upper, problem.row_names, infinity
    )
    lower, upper = _bounds(problem.lower, problem.upper, problem.variable_names, infinity)
    return replace(problem, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)


def _require_finite_coefficients(problem: Problem) -> None:
    matrix, terms, hessian = problem.matrix, problem.row_quadratics, problem.hessian
    curvature = () if hessian is None else hessian.data
    numbers = matrix.data, terms.value, problem.cost, curvature, [problem.offset]
    if np.isfinite(np.concatenate(numbers)).all():
        return
    # Coefficients, their columns, and their rows; None for those of the objective.
    parts = [
        (matrix.data, matrix.indices, entry_rows(matrix)),
        (terms.value, terms.first, terms.row),
        (problem.cost, np.arange(problem.cost.size), None),
    ]
    if hessian is not None:
        parts.append((hessian.data, hessian.indices, None))
    for values, columns, rows in parts:
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            name, place = problem.variable_names[columns[k]], "the objective"
            if rows is not None:
                place = f"constraint {problem.row_names[int(rows[k])]!r}"
            raise ModelError(f"The coefficient of {name!r} in {place} is {values[k]}.")
    raise ModelError(f"The constant of the objective is {problem.offset}.")


def _require_binary_indicators(problem: Problem) -> None:
    for each in problem.indicators:
        column = each.variable
        if not problem.integer[column] or problem.lower[column] < 0 or problem.upper[column] > 1:
            name, row = problem.variable_names[column], problem.row_names[each.row]
            raise ModelError(f"{name!r} is the indicator of {row!r}, so it must be binary.")


def _bounds(
    lower: Floats, upper: Floats, names: Sequence[str], infinity: float
) -> tuple[Floats, Floats]:
    for side, values, sign in (("lower", lower, 1), ("upper", upper, -1)):
        for index in np.flatnonzero(~(sign * values < infinity))[:1]:
            value = values[index]
            hint = f" Pass an `infinity` above {abs(value):g} if it is meant as a number."
            raise ModelError(
                f"The {side} bound of {names[index]!r} is {value:g}, which no value can meet."
                + (hint if np.isfinite(value) else "")
            )
    return np.where(lower > -infinity, lower, -np.inf), np.where(upper < infinity, upper, np.inf)
