"""The check of a point, and of an optimum of an LP or a convex QP."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, absolute, exact_residual
from scaleplug.checking.residuals import Residuals, cost_residuals, row_residuals
from scaleplug.checking.tolerances import Tolerances, level
from scaleplug.checking.verdict import Verdict, failed, worst
from scaleplug.problem import Problem
from scaleplug.solution import Solution

# As a share of its size: what the rounding of a network's large flows can leave on an idle arc.
NOISE = 1e-11
VIOLATED = "row {name!r} is violated by {amount:.3g}"
IMPROVES = "moving {name!r} improves the objective by {amount:.3g} a unit"


def check_point(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    """Whether the values, once clipped to their bounds, meet the rows."""
    if solution.values is None:
        return failed(solution, "the solver gave no values")
    values, rows = _clipped(problem, solution.values, tolerances)
    faults = worst(VIOLATED, problem.row_names, *_sizes(rows))
    return Verdict(replace(solution, values=values), tuple(faults), rows.ratios.max(initial=0))


def check_optimum(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    """Whether the rows hold, the duals are feasible, and the two leave no gap."""
    if solution.values is None or solution.duals is None:
        return failed(solution, "the solver gave no values and duals")
    x, rows = _clipped(problem, solution.values, tolerances)
    # A dual counts only on a side that its row is at. If another was needed, a column will show it.
    binding = np.where(solution.duals > 0, rows.at_lower, rows.at_upper)
    y = np.where(binding, solution.duals, 0.0)
    tails = None if solution.dual_tails is None else solution.dual_tails * (y != 0)
    reduced, columns = cost_residuals(problem, x, y, tails, tolerances)

    faults = worst(VIOLATED, problem.row_names, *_sizes(rows))
    faults += worst(IMPROVES, problem.variable_names, *_sizes(columns))
    gap, allowed = _gap(problem, x, y, reduced, rows, columns, tolerances)
    badness = max(rows.ratios.max(initial=0), columns.ratios.max(initial=0))
    if not faults and not gap <= allowed:
        faults, badness = [f"the duals leave a gap of {gap:.3g}"], gap / max(allowed, 1e-30 * gap)
    checked = replace(solution, values=x, duals=y, dual_tails=tails)
    return Verdict(checked, tuple(faults), badness, gains=columns.excess)


def _sizes(residuals: Residuals) -> tuple[Floats, Floats]:
    return residuals.ratios, residuals.excess


def _clipped(problem: Problem, values: Floats, tolerances: Tolerances) -> tuple[Floats, Residuals]:
    """The values within their bounds; without their noise, if only that makes the rows hold."""
    x = np.clip(values, problem.lower, problem.upper) + 0.0
    rows, sizes = row_residuals(problem, x, tolerances), tolerances.variable_sizes
    if not rows.ratios.any():
        return x, rows
    is_noise = abs(x) <= NOISE * level(x, sizes) * sizes
    quiet = np.clip(np.where(is_noise, 0.0, x), problem.lower, problem.upper)
    quiet_rows = row_residuals(problem, quiet, tolerances)
    return (x, rows) if quiet_rows.ratios.any() else (quiet, quiet_rows)


def _gap(
    problem: Problem,
    x: Floats,
    y: Floats,
    reduced: Floats,
    rows: Residuals,
    columns: Residuals,
    tolerances: Tolerances,
) -> tuple[float, float]:
    """At least the duality gap, with no cancellation between its parts; and what is allowed."""
    sides = np.where(y > 0, problem.row_lower, problem.row_upper)
    sides = np.where(y != 0, sides, 0)
    noise = (abs(y) * rows.noise).sum() + (abs(x) * columns.noise).sum()
    # Huge values that cancel have huge round-off, but it may not eat into the objective.
    size = abs(problem.objective_at(x) - problem.offset)
    most = 10 * tolerances.relative * max(size, abs(y * sides).sum(), tolerances.objective_size)
    allowed = float(tolerances.relative * size + min(2 * noise, most))
    matrix, of_columns = problem.matrix, abs(reduced * x)[columns.excess > 0].sum()
    # A sum of k terms is off by less than k roundings. Only a close call needs the exact sums.
    error = (np.diff(matrix.indptr) + 2) * 2.0**-52 * (absolute(matrix) @ abs(x) + abs(sides))
    gap = (abs(y) * (abs(sides - matrix @ x) + error)).sum() + of_columns
    if not gap <= allowed:
        gap = abs(y * exact_residual(sides, matrix, x)).sum() + of_columns
    return float(gap), allowed
