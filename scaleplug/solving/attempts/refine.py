"""Iterative refinement for linear programming (Gleixner, Steffy and Wolter, 2016).

The problem is shifted so that the answer in hand is its origin. What is still wrong is then
magnified until the solver can see it, and solved for from the last basis.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, magnitudes, upper_median
from scaleplug.checking.certificates import check_infeasible
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.residuals import Residuals, cost_residuals, row_residuals
from scaleplug.checking.tolerances import STEP_SHARE, TOLERANCE, cost_step
from scaleplug.checking.verdict import Verdict
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO, Scaling
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.task import Task
from scaleplug.survey.objective import looks_lexicographic

ROUNDS = 8
# The largest fault is magnified to this: far above the solver's tolerance, but no further.
VISIBLE = 2.0**-4
# No bound or cost of a correction is larger. The round-off of such a number is at the solver's
# tolerance, and beside larger ones it fails or crawls.
LARGEST = 2.0**30
# Mending the duals can take a step as long as the values themselves, so those are then magnified
# by no more than this.
LONG_STEP = 2.0**10
# As a share of its terms: what solving for the duals commonly leaves of a basic reduced cost.
BASIC_NOISE = 2.0**-44


def refine(task: Task, factors: Factors, verdict: Verdict) -> Verdict:
    """The best that comes of an optimum that failed the check; or a proof that there is none.

    One round mends a slight miss. If more are needed, the factors have hidden something, so
    they are replaced by those of the answer's own sizes, unless no scaling was asked for.
    """
    if verdict.passed:
        return verdict
    best, may_rescale, most = verdict, task.scaling != Scaling.NONE, np.inf
    if may_rescale and task.scaling != AUTO:
        factors = task.factors(AUTO)
    for count in range(ROUNDS):
        if verdict.passed or verdict.columns is None:
            break
        if count == 1 and may_rescale:
            factors = _by_the_answer(task, verdict.solution)
        step, primal = _corrected(task, factors, verdict, most)
        has_ray = step.status == Status.INFEASIBLE
        if has_ray and (proof := check_infeasible(task.problem, step, task.tolerances)).passed:
            return proof
        if step.values is None:
            if most < np.inf or step.status in (*LIMITS, Status.UNBOUNDED):
                break
            most = primal / LONG_STEP  # So much magnified, even round-off can be a contradiction.
            continue
        last, verdict, most = verdict, check_optimum(task.problem, step, task.tolerances), np.inf
        best = min(task.runner.judged(verdict), best, key=lambda each: each.rank)
        if count and verdict.rank == last.rank:  # The solver found nothing to change.
            break
    return best


def _by_the_answer(task: Task, answer: Solution) -> Factors:
    """The factors that bring the answer's values to the typical size, and its prices to 1."""
    assert answer.duals is not None
    factors = task.measured(answer.values).factors(AUTO)
    price = upper_median(magnitudes(answer.duals / factors.rows), 1 / factors.objective)
    return replace(factors, objective=2.0 ** -np.rint(np.log2(price)))


def sharpen(task: Task, factors: Factors, verdict: Verdict) -> Verdict:
    """Where the costs hold lexicographic objectives, follow any gain down to their last bit.

    The answer has passed already, but the check looks that closely only where two costs nearly tie.
    A gain that leads to a placeholder or has no end is round-off.
    """
    problem, found, tolerances = task.problem, verdict.solution, task.tolerances
    x = found.values
    if x is None or tolerances.relative > TOLERANCE or not _may_hide_a_gain(task, verdict):
        return verdict
    free = problem.without_bounds(task.survey.unused_placeholders(x))
    strict = replace(
        task, problem=free, tolerances=replace(tolerances, dual=STEP_SHARE * LAST_BITS)
    )
    sharper = refine(strict, factors, check_optimum(free, found, strict.tolerances))
    checked = check_optimum(problem, sharper.solution, tolerances)
    return checked if checked.passed else verdict


def _may_hide_a_gain(task: Task, optimum: Verdict) -> bool:
    """Whether the costs have digits that the check does not resolve, and those may matter."""
    problem, tolerances = task.problem, task.tolerances
    basic, columns = optimum.solution.basic, optimum.columns
    if basic is None or columns is None:
        return False
    has_near_tie = tolerances.dual < tolerances.relative
    if has_near_tie and STEP_SHARE * cost_step(problem) < tolerances.dual:
        return True
    noise = np.where(basic[: problem.shape[1]], BASIC_NOISE, LAST_BITS)
    gains = columns.excess - noise * columns.terms
    if not (gains > 0).any() or not (has_near_tie or looks_lexicographic(problem)):
        return False
    return bool((gains > noise * task.survey.objective_size / task.survey.variable_sizes).any())


def _corrected(
    task: Task, factors: Factors, verdict: Verdict, most: float
) -> tuple[Solution, float]:
    """One round, and how far it magnified the values. It has none if the solver finds no step."""
    problem, answer, columns = task.problem, verdict.solution, verdict.columns
    x, y, tails = answer.values, answer.duals, answer.dual_tails
    rows = verdict.rows
    assert x is not None and y is not None and rows is not None and columns is not None
    if not (rows.ratios.any() or columns.ratios.any()):  # The gap is made of what was excused.
        rows = row_residuals(problem, x, task.tolerances)
        columns = cost_residuals(problem, x, y, tails, task.tolerances)
    n = x.size
    priced = np.flatnonzero((y != 0) & (problem.row_lower != problem.row_upper))
    costs = np.concatenate(
        [np.where(abs(columns.sums) > columns.noise, columns.sums, 0), y[priced]]
    )

    primal = min(
        _magnification(rows, factors.rows), LONG_STEP if columns.ratios.any() else np.inf, most
    )
    dual = _magnification(columns, factors.objective / factors.variables)
    magnified = Factors(
        primal * factors.rows,
        primal * np.concatenate([factors.variables, factors.rows[priced]]),
        primal * dual * factors.objective,
    )
    basic = answer.basic
    if basic is not None:
        basic = np.concatenate([basic[:n], basic[n + priced], basic[n:]])
        basic[n + priced.size + priced] = False
    shifted = _in_range(_shifted(problem, x, rows, priced, costs), magnified)
    step = task.runner.solve("refine", shifted, magnified, basic=basic)
    is_usable = step.status in (Status.OPTIMAL, Status.ERROR) or step.stalled
    if not is_usable or step.values is None or step.duals is None:
        return Solution(step.status, dual_ray=step.dual_ray), primal

    move = step.values[:n]
    reached = [move <= problem.lower - x, move >= problem.upper - x]
    values = np.select(reached, [problem.lower, problem.upper], x + move)
    change = step.duals if tails is None else tails + step.duals
    duals = y + change
    if (basic := step.basic) is not None:
        slack_basic = basic[n : n + priced.size]
        basic = np.concatenate([basic[:n], basic[n + priced.size :]])
        basic[n + priced] |= slack_basic
    return Solution(Status.OPTIMAL, values, duals, change - (duals - y), basic=basic), primal


def _shifted(
    problem: Problem, x: Floats, rows: Residuals, priced: Indices, costs: Floats
) -> Problem:
    """The problem for the step from `x`. Each `priced` row gets a slack that carries its dual."""
    row_lower, row_upper = (
        np.where(abs(rhs - rows.sums) > rows.noise, rhs - rows.sums, 0.0)
        for rhs in (problem.row_lower, problem.row_upper)
    )
    lower = np.concatenate([problem.lower - x, row_lower[priced]])
    upper = np.concatenate([problem.upper - x, row_upper[priced]])
    row_lower[priced] = row_upper[priced] = 0
    slacks = sp.csr_array(
        (-np.ones(priced.size), (priced, np.arange(priced.size))), (row_lower.size, priced.size)
    )
    matrix = sp.hstack([problem.matrix, slacks])
    return Problem.linear(matrix, costs, (row_lower, row_upper), (lower, upper))


def _in_range(shifted: Problem, factors: Factors) -> Problem:
    """Without the bounds that would be too far, and with no cost too steep, once magnified.

    A small step meets neither. If this one does, the check shows it, and the next round mends it.
    """
    steepest = LARGEST * factors.variables / factors.objective
    is_far = abs(shifted.bounds) * np.append(factors.rows, factors.variables) > LARGEST
    return replace(shifted.without_bounds(is_far), cost=shifted.cost.clip(-steepest, steepest))


def _magnification(residuals: Residuals, factors: Floats) -> float:
    largest = (residuals.excess * factors)[residuals.excess > residuals.noise].max(initial=0)
    return _to_size(VISIBLE, largest)


def _to_size(size: float, number: float) -> float:
    """The power of two that brings the number there; 1 for zero."""
    return 2.0 ** np.floor(np.clip(np.log2(size / number), -200, 200)) if number else 1.0
