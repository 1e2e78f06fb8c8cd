"""From an approximate optimum of a QP to an exact one, by linear algebra alone.

The sides that bind are guessed, and the optimality conditions are solved with those as equations.
Sides that the result passes are added, those with a dual of the wrong sign are let go, and so on:
the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002).
"""

import time

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from scaleplug.arrays import Floats, exact_residual
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.residuals import reduced_costs
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO
from scaleplug.solution import Solution, Status
from scaleplug.solving.task import Task

GUESSES = 12
# On the diagonal, this lets a degenerate system be factorised. Refinement takes its effect out.
REGULARISATION = 1e-8
REFINEMENTS = 12


def polish(task: Task, verdict: Verdict, found: Solution) -> Verdict:
    """The best of `verdict` and what comes of polishing `found`, the solver's own answer."""
    assert found.values is not None and found.duals is not None
    started, factors = time.monotonic(), task.factors(AUTO)
    scaled, budget = factors.scale(task.problem), task.runner.repair_seconds
    x, y = found.values * factors.variables, found.duals * factors.objective / factors.rows
    prices = np.append(y, reduced_costs(scaled, x, y, None))
    tried: set[bytes] = set()
    while len(tried) < GUESSES and time.monotonic() - started < budget:
        targets = _binding_sides(scaled, x, prices)
        if targets.tobytes() in tried:
            break
        tried.add(targets.tobytes())
        try:
            x, y, tails = _solved_on(scaled, targets, x, y)
        except RuntimeError:  # The factorisation broke down.
            break
        prices = np.append(y, reduced_costs(scaled, x, y, tails)) * ~np.isnan(targets)
        polished = _checked(task, factors, Solution(Status.OPTIMAL, x, y, tails))
        verdict = min(polished, verdict, key=lambda each: each.badness)
        if verdict.passed:
            break
    task.runner.record("polish", "optimal" if verdict.passed else verdict.faults[0], started)
    return verdict


def _checked(task: Task, factors: Factors, scaled: Solution) -> Verdict:
    return check_optimum(task.problem, factors.unscale(scaled), task.tolerances)


def _binding_sides(problem: Problem, x: Floats, prices: Floats) -> Floats:
    """For each node, the side whose price outweighs its slack; NaN if there is none."""
    lower, upper = problem.sides
    pushed = problem.levels(x) - prices
    return np.select([(pushed < lower) | (lower == upper), pushed > upper], [lower, upper], np.nan)


def _solved_on(
    problem: Problem, targets: Floats, x: Floats, y: Floats
) -> tuple[Floats, Floats, Floats]:
    """The stationary point on these sides that is nearest to `x` and `y`, duals in two doubles."""
    m = problem.shape[0]
    rows, free = np.flatnonzero(~np.isnan(targets[:m])), np.flatnonzero(np.isnan(targets[m:]))
    x, y = np.where(np.isnan(targets[m:]), x, targets[m:]), np.where(np.isnan(targets[:m]), 0, y)
    tails = np.zeros(m)
    if not rows.size + free.size:
        return x, y, tails
    assert problem.hessian is not None
    binding = problem.matrix[rows]
    block = binding[:, free]
    system = sp.block_array([[problem.hessian[free][:, free], block.T], [block, None]])
    signs = np.repeat([1, -1], [free.size, rows.size])
    lu = splu(sp.csc_array(system + REGULARISATION * sp.diags_array(signs, dtype=float)))
    for _ in range(REFINEMENTS):
        gradient = reduced_costs(problem, x, y, tails)[free]
        step = lu.solve(np.append(-gradient, exact_residual(targets[rows], binding, x)))
        x[free] += step[: free.size]
        change = tails[rows] - step[free.size :]
        moved = y[rows] + change
        tails[rows], y[rows] = change - (moved - y[rows]), moved
    return x, y, tails
