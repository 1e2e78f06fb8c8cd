"""The check of an LP's optimum that is no vertex: near its sides, but not on them."""

from dataclasses import replace

import numpy as np

from scaleplug.checking.optimality import IMPROVES, VIOLATED
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict, failed, worst
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status


def check_interior(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    """Whether the rows hold, each price has a side to rest on, and weak duality leaves no gap.

    No term of such a point is exactly zero, so each sum is held to its natural size as well.
    """
    if solution.values is None or solution.duals is None:
        return failed(solution, "the solver gave no values and duals")
    share, matrix, m = tolerances.relative, problem.matrix, problem.shape[0]
    x = np.clip(solution.values, problem.lower, problem.upper) + 0.0
    y = solution.duals * np.isfinite(
        np.where(solution.duals > 0, problem.row_lower, problem.row_upper)
    )
    prices = np.append(y, problem.cost - matrix.T @ y)
    sides = np.where(prices > 0, *problem.sides)

    typical = min(float((abs(x) / tolerances.variable_sizes).max(initial=0)), 1)
    misses = problem.row_excess(x)
    rows = _ratios(misses, share * (2 * (abs(matrix) @ abs(x)) + typical * tolerances.row_sizes))
    allowed = share * (abs(problem.cost) + abs(matrix).T @ abs(y) + tolerances.cost_sizes)
    unsupported = np.where(np.isinf(sides[m:]), abs(prices[m:]), 0)
    columns = _ratios(unsupported, allowed)
    faults = worst(VIOLATED, problem.row_names, rows, misses)
    faults += worst(IMPROVES, problem.variable_names, columns, unsupported)
    badness = max(rows.max(initial=0), columns.max(initial=0))

    # A reduced cost within its allowance may as well rest on zero as on a far bound.
    distances = abs(problem.levels(x) - sides)
    is_small = abs(prices[m:]) <= allowed
    distances[m:] = np.where(is_small, np.minimum(distances[m:], abs(x)), distances[m:])
    gap = float(abs(prices[prices != 0]) @ distances[prices != 0])
    most = share * (2 * float(abs(problem.cost) @ abs(x)) + typical * tolerances.objective_size)
    if not faults and not gap <= most:
        faults, badness = [f"the duals leave a gap of {gap:.3g}"], gap / max(most, 1e-30 * gap)
    checked = replace(solution, status=Status.OPTIMAL, values=x, duals=y)
    return Verdict(checked, tuple(faults), badness, tolerance=share)


def _ratios(excess: np.ndarray, allowance: np.ndarray) -> np.ndarray:
    return np.where(excess > allowance, excess / np.maximum(allowance, 1e-30 * excess), 0)
