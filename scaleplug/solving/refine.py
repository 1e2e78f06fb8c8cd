"""Iterative refinement for linear programming (Gleixner, Steffy and Wolter, 2016).

The problem is shifted so that the answer in hand is its origin. What is still wrong is then
magnified until the solver can see it, and solved for from the last basis.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, absolute, weighted_rows
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.residuals import Residuals, cost_residuals, row_residuals
from scaleplug.checking.tolerances import STEP_SHARE, TOLERANCE
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO, Scaling
from scaleplug.solution import Solution, Status
from scaleplug.solving.task import Task
from scaleplug.survey.objective import SAME_COST

ROUNDS = 6
# The largest fault is magnified to this: far above the solver's tolerance, but no further.
VISIBLE = 2.0**-4
# As a share of its terms: what solving for the duals commonly leaves of a basic reduced cost.
BASIC_NOISE = 2.0**-44
# A share of its terms that no difference between two doubles gets below.
FINEST = 2.0**-55


def refine(task: Task, factors: Factors, verdict: Verdict) -> Verdict:
    """Improve an optimum that failed the check. Returns the best that was reached.

    A mask says how the model is solved. What its answer still lacks is often hidden by those very
    factors, so the corrections get the automatic ones, unless no scaling at all was asked for.
    """
    if not verdict.passed and task.scaling not in (AUTO, Scaling.NONE):
        factors = task.factors(AUTO)
    best = verdict
    for _ in range(ROUNDS):
        if verdict.passed or verdict.badness == np.inf:
            break
        corrected = _corrected(task, factors, verdict.solution, magnify_values=True)
        # A mistake in the duals can take a step longer than the magnified bounds reach.
        corrected = corrected or _corrected(task, factors, verdict.solution, magnify_values=False)
        if corrected is None:
            break
        verdict = task.runner.judged(check_optimum(task.problem, corrected, task.tolerances))
        if verdict.badness == best.badness:  # The solver found nothing to change.
            break
        best = min(verdict, best, key=lambda each: each.badness)
    return best


def sharpen(task: Task, factors: Factors, verdict: Verdict) -> Verdict:
    """Follow any gain that an LP's optimum still shows, down to the last bit of the costs.

    The cost step has the check look that closely only where two costs show the need. Ranked aims
    can also tie in sums of costs. A gain that leads to a stand-in or has no end is round-off.
    """
    problem, found = task.problem, verdict.solution
    x, y = found.values, found.duals
    if x is None or y is None or found.basic is None or task.tolerances.relative > TOLERANCE:
        return verdict
    assert verdict.gains is not None
    terms = (
        abs(problem.cost)
        + weighted_rows(absolute(problem.matrix), abs(y))
        + task.tolerances.cost_sizes
    )
    shows_gain = verdict.gains > np.where(found.basic[: x.size], BASIC_NOISE, SAME_COST) * terms
    if not shows_gain.any() and STEP_SHARE * task.survey.cost_step >= task.tolerances.dual:
        return verdict
    unused = task.survey.unused_stand_ins(x)
    finest = replace(task.tolerances, dual=FINEST)
    strict = replace(task, problem=problem.without_sides(unused), tolerances=finest)
    sharper = refine(strict, factors, check_optimum(strict.problem, found, finest))
    checked = check_optimum(problem, sharper.solution, task.tolerances)
    return checked if checked.passed else verdict


def _corrected(
    task: Task, factors: Factors, solution: Solution, magnify_values: bool
) -> Solution | None:
    """One round; None if the solver finds no correction, or it would only repeat the last."""
    problem, tolerances = task.problem, task.tolerances
    x, y, tails = solution.values, solution.duals, solution.dual_tails
    assert x is not None and y is not None
    tails = np.zeros_like(y) if tails is None else tails
    rows = row_residuals(problem, x, tolerances)
    reduced, columns = cost_residuals(problem, x, y, tails, tolerances)
    priced = np.flatnonzero((y != 0) & (problem.row_lower != problem.row_upper))
    costs = np.concatenate([np.where(abs(reduced) > columns.noise, reduced, 0), y[priced]])
    shifted = _shifted(problem, x, rows.noise, priced, costs)

    primal = _magnification(rows, factors.rows)
    if not magnify_values:
        if primal <= 1:
            return None
        primal = 1.0
    dual = _magnification(columns, factors.objective / factors.variables)
    magnified = Factors(
        primal * factors.rows,
        primal * np.concatenate([factors.variables, factors.rows[priced]]),
        primal * dual * factors.objective,
    )
    n, basic = x.size, solution.basic
    if basic is not None:
        basic = np.concatenate([basic[:n], basic[n + priced], basic[n:]])
        basic[n + priced.size + priced] = False
    step = task.runner.solve("refine", shifted, magnified, basic=basic)
    if step.status not in (Status.OPTIMAL, Status.ERROR) and not step.stalled:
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
    return Problem.linear(matrix, costs, (row_lower, row_upper), (lower, upper))


def _magnification(residuals: Residuals, factors: Floats) -> float:
    largest = (residuals.excess * factors)[residuals.excess > residuals.noise].max(initial=0)
    return 2.0 ** round(np.clip(np.log2(VISIBLE / largest), -40, 200)) if largest else 1.0
