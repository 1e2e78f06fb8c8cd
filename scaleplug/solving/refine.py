"""Iterative refinement for linear programming (Gleixner, Steffy and Wolter, 2016).

The problem is shifted so that the answer in hand is its origin. What is still wrong is then
magnified until the solver can see it, and solved for from the last basis.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.residuals import Residuals, cost_residuals, row_residuals
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Solution, Status
from scaleplug.solving.context import Context

ROUNDS = 6
# The largest fault is magnified to this: far above the solver's tolerance, but no further.
VISIBLE = 2.0**-4
# After magnifying, a bound this far away is left out, and a cost this steep is cut down.
REMOTE = 2.0**33
STEEP = 2.0**24


def refine(context: Context, factors: Factors, verdict: Verdict) -> Verdict:
    """Improve an optimum that failed the check. Returns the best that was reached."""
    best = verdict
    for _ in range(ROUNDS):
        if verdict.passed or verdict.badness == np.inf:
            break
        # A mistake in the duals can take a step longer than the magnified bounds reach.
        corrected = _corrected(context, factors, verdict.solution, 200)
        corrected = corrected or _corrected(context, factors, verdict.solution, 0)
        if corrected is None:
            break
        verdict = context.runner.judged(
            check_optimum(context.problem, corrected, context.reference)
        )
        if verdict.badness == best.badness:  # The solver found nothing to change.
            break
        best = min(verdict, best, key=lambda each: each.badness)
    return best


def _corrected(
    context: Context, factors: Factors, solution: Solution, most: int
) -> Solution | None:
    """One round, in which the values are magnified by at most `2**most`."""
    problem, reference = context.problem, context.reference
    x, y, tails = solution.values, solution.duals, solution.dual_tails
    assert x is not None and y is not None
    tails = np.zeros_like(y) if tails is None else tails
    rows = row_residuals(problem, x, reference)
    reduced, columns = cost_residuals(problem, x, y, tails, reference)
    priced = np.flatnonzero((y != 0) & (problem.row_lower != problem.row_upper))
    costs = np.concatenate([np.where(abs(reduced) > columns.noise, reduced, 0), y[priced]])
    shifted = _shifted(problem, x, rows.noise, priced, costs)

    primal = min(_magnification(rows, factors.rows), 2.0**most)
    dual = _magnification(columns, factors.objective / factors.variables)
    if problem.hessian is not None:  # Unequal ones would change the curvature.
        primal = dual = min({primal, dual} - {1.0}, default=1.0)
    magnified = Factors(
        primal * factors.rows,
        primal * np.concatenate([factors.variables, factors.rows[priced]]),
        primal * dual * factors.objective,
    )
    n, basic = x.size, solution.basic
    if basic is not None:
        basic = np.concatenate([basic[:n], basic[n + priced], basic[n:]])
        basic[n + priced.size + priced] = False
    step = context.runner.solve("refine", _tamed(shifted, magnified), magnified, basic=basic)
    if step.status not in (Status.OPTIMAL, Status.ERROR):
        return None
    if step.values is None or step.duals is None:
        return None

    move = step.values[:n]
    reached = [move <= shifted.lower[:n], move >= shifted.upper[:n]]
    values = np.select(reached, [problem.lower, problem.upper], x + move)
    change = tails + step.duals
    duals = y + change
    if (basic := step.basic) is not None:
        slack_basic = basic[n : n + priced.size]
        basic = np.concatenate([basic[:n], basic[n + priced.size :]])
        basic[n + priced] |= slack_basic
    return Solution(Status.OPTIMAL, values, duals, change - (duals - y), basic=basic)


def _shifted(problem: Problem, x: Floats, noise: Floats, priced: Indices, costs: Floats) -> Problem:
    """The problem for the step from `x`. Each `priced` row gets a slack that carries its dual."""
    activity = problem.matrix @ x
    row_lower, row_upper = (
        np.where(abs(sides - activity) > noise, sides - activity, 0.0)
        for sides in (problem.row_lower, problem.row_upper)
    )
    lower = np.concatenate([problem.lower - x, row_lower[priced]])
    upper = np.concatenate([problem.upper - x, row_upper[priced]])
    row_lower[priced] = row_upper[priced] = 0
    slacks = sp.csr_array(
        (-np.ones(priced.size), (priced, np.arange(priced.size))), (activity.size, priced.size)
    )
    matrix = sp.hstack([problem.matrix, slacks])
    shifted = Problem.linear(matrix, costs, (row_lower, row_upper), (lower, upper))
    if problem.hessian is None:
        return shifted
    hessian = problem.hessian.copy()
    hessian.resize(costs.size, costs.size)
    return replace(shifted, hessian=hessian)


def _magnification(residuals: Residuals, factors: Floats) -> float:
    largest = (residuals.excess * factors)[residuals.excess > residuals.noise].max(initial=0)
    return 2.0 ** round(np.clip(np.log2(VISIBLE / largest), -40, 200)) if largest else 1.0


def _tamed(problem: Problem, factors: Factors) -> Problem:
    steepest = STEEP * factors.variables / factors.objective
    return replace(
        problem,
        cost=problem.cost.clip(-steepest, steepest),
        lower=np.where(problem.lower * factors.variables < -REMOTE, -np.inf, problem.lower),
        upper=np.where(problem.upper * factors.variables > REMOTE, np.inf, problem.upper),
        row_lower=np.where(problem.row_lower * factors.rows < -REMOTE, -np.inf, problem.row_lower),
        row_upper=np.where(problem.row_upper * factors.rows > REMOTE, np.inf, problem.row_upper),
    )
