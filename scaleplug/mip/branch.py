"""Splitting a node on the integer that is most to blame."""

import math
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, entry_rows, group_max, group_sum
from scaleplug.checking.big_m import NEAR
from scaleplug.checking.gap import LARGE_COUNT
from scaleplug.mip.known import Known
from scaleplug.mip.node import Node, Trial
from scaleplug.problem import Problem


def split_at_leak(known: Known, trial: Trial) -> list[Node]:
    """The parts below, above and at its value, where it leaves its rows. Empty if none leaks.

    It is an integer whose huge M is in a violated row; else the one whose rounding moves its rows
    most; else any with a huge M.
    """
    problem, matrix = trial.problem, trial.problem.matrix
    x = np.clip(0.0 if trial.values is None else trial.values, problem.lower, problem.upper)
    whole = np.where(problem.integer, np.rint(x), x)
    rows, row_sizes = entry_rows(matrix), known.task.survey.row_sizes
    violations = trial.huge * (problem.row_excess(whole) / row_sizes)[rows]
    leaks = abs(matrix.data) / row_sizes[rows] * abs(x - whole)[matrix.indices]
    for blame in violations, leaks, trial.huge.astype(float):
        if (column := _most_to_blame(problem, blame)) is not None:
            return _around(known, trial.node, column, whole[column])
    return []


def split_at_small_integer(known: Known, trial: Trial) -> list[Node]:
    """The same for one that is no large count: that with the largest coefficients."""
    matrix, x = trial.problem.matrix, trial.values
    assert x is not None
    coefficients = abs(matrix.data)
    is_small = (abs(x) < LARGE_COUNT)[matrix.indices]
    column = _most_to_blame(trial.problem, coefficients * is_small * (coefficients > NEAR))
    return [] if column is None else _around(known, trial.node, column, np.rint(x[column]))


def split_at_fraction(trial: Trial) -> list[Node]:
    """The parts on either side of a relaxation's value, the nearer last. Empty if all are whole.

    It is that of the integer whose rounding moves its rows most, each beside its largest step.
    """
    problem, matrix, x = trial.problem, trial.problem.matrix, trial.values
    assert x is not None
    rows, coefficients = entry_rows(matrix), abs(matrix.data)
    shares = coefficients / group_max(rows, coefficients, problem.shape[0])[rows]
    if (column := _most_to_blame(problem, shares * abs(x - np.rint(x))[matrix.indices])) is None:
        return []
    down, up = (-math.inf, math.floor(x[column])), (math.ceil(x[column]), math.inf)
    ranges = [up, down] if x[column] % 1 < 0.5 else [down, up]
    return _parts(replace(trial.node, step="branch on a fraction"), column, ranges)


def _around(known: Known, node: Node, column: int, value: float) -> list[Node]:
    work = math.inf if known.task.clock.has_time_limit else None
    node = replace(node, step="branch on an integer", work=work, start=None)
    return _parts(node, column, [(-math.inf, value - 1), (value + 1, math.inf), (value, value)])


def _most_to_blame(problem: Problem, blame: Floats) -> int | None:
    """`blame` has a number for each coefficient."""
    is_free = problem.integer & (problem.lower < problem.upper)
    totals = group_sum(problem.matrix.indices, blame, is_free.size) * is_free
    return int(np.argmax(totals)) if totals.any() else None


def _parts(node: Node, column: int, ranges: list[tuple[float, float]]) -> list[Node]:
    parts = []
    for least, most in ranges:
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = max(least, lower[column]), min(most, upper[column])
        if lower[column] <= upper[column]:
            parts.append(replace(node, lower=lower, upper=upper, is_root=False))
    return parts
