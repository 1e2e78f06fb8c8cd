"""The check of an optimum that need be no vertex: near its sides, but not on them.

No term of such a point is exactly zero, so each sum is held to its natural size as well.
"""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, absolute, weighted_rows
from scaleplug.checking.optimality import IMPROVES, VIOLATED
from scaleplug.checking.residuals import ratios, reduced_costs
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict, failed, worst
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status


def check_interior(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    """Whether the rows hold, each price has a side to rest on, and weak duality leaves no gap."""
    if solution.values is None or solution.duals is None:
        return failed(solution, "the solver gave no values and duals")
    x = np.clip(solution.values, problem.lower, problem.upper) + 0.0
    y = supported(problem, solution.duals)
    misses, terms = problem.row_excess(x), absolute(problem.matrix) @ abs(x)
    sizes = 2 * terms + reach(x, tolerances) * tolerances.row_sizes
    rows = ratios(misses, tolerances.relative * sizes)
    gains, allowed = unsupported_gains(problem, x, y, tolerances)
    columns = ratios(gains, allowed)
    faults = worst(VIOLATED, problem.row_names, rows, misses)
    faults += worst(IMPROVES, problem.variable_names, columns, gains)
    badness = max(rows.max(initial=0), columns.max(initial=0))

    parts, most = gap_parts(problem, x, y, tolerances)
    if not faults and not (gap := float(parts.sum())) <= most:
        faults, badness = [f"the duals leave a gap of {gap:.3g}"], gap / max(most, 1e-30 * gap)
    checked = replace(solution, status=Status.OPTIMAL, values=x, duals=y)
    return Verdict(checked, tuple(faults), badness, tolerance=tolerances.relative)


def reach(values: Floats, tolerances: Tolerances) -> float:
    """How far a point goes beside the natural sizes, at most 1. It scales what they excuse."""
    return min(float((abs(values) / tolerances.variable_sizes).max(initial=0)), 1)


def supported(problem: Problem, duals: Floats) -> Floats:
    """Less those whose sign names a side that their row does not have."""
    return duals * np.isfinite(np.where(duals > 0, problem.row_lower, problem.row_upper))


def unsupported_gains(
    problem: Problem, x: Floats, y: Floats, tolerances: Tolerances
) -> tuple[Floats, Floats]:
    """What each variable gains a unit by moving where no bound stops it, and what is allowed."""
    reduced, allowed = _reduced_costs(problem, x, y, tolerances)
    is_endless = np.isinf(np.where(reduced > 0, problem.lower, problem.upper))
    return np.where(is_endless, abs(reduced), 0), allowed


def gap_parts(
    problem: Problem, x: Floats, y: Floats, tolerances: Tolerances
) -> tuple[Floats, float]:
    """Each node's price times its way to the side that the price rests on; and the sum allowed."""
    reduced, allowed = _reduced_costs(problem, x, y, tolerances)
    prices, m = np.append(y, reduced), y.size
    distances = abs(problem.levels(x) - np.where(prices > 0, *problem.sides))
    # A reduced cost within its allowance may as well rest on zero as on a far bound.
    is_small = abs(reduced) <= allowed
    distances[m:] = np.where(is_small, np.minimum(distances[m:], abs(x)), distances[m:])
    size = (
        2 * _gradient_terms(problem, x) @ abs(x) + reach(x, tolerances) * tolerances.objective_size
    )
    return abs(prices) * np.where(prices != 0, distances, 0), float(tolerances.relative * size)


def _reduced_costs(
    problem: Problem, x: Floats, y: Floats, tolerances: Tolerances
) -> tuple[Floats, Floats]:
    terms = _gradient_terms(problem, x) + weighted_rows(absolute(problem.matrix), abs(y))
    allowed = tolerances.relative * (terms + tolerances.cost_sizes)
    return reduced_costs(problem, x, y, None), allowed


def _gradient_terms(problem: Problem, x: Floats) -> Floats:
    curved = 0.0 if problem.hessian is None else absolute(problem.hessian) @ abs(x)
    return abs(problem.cost) + curved
