"""The check of a point, and of an optimum of an LP or convex QP: vertex or interior point."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import Floats, exact_residual, magnitudes
from scaleplug.checking.noise import without_noise
from scaleplug.checking.residuals import Residuals, cost_residuals, gradient_terms, row_residuals
from scaleplug.checking.sizes import measured_sizes
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict, failed, worst
from scaleplug.problem import Problem
from scaleplug.solution import Solution

VIOLATED = "row {name!r} is violated by {amount:.3g}"
IMPROVES = "moving {name!r} improves the objective by {amount:.3g} a unit"


@dataclass(frozen=True)
class DualityGap:
    """The duality gap in parts, one for each row and variable, which cannot cancel."""

    parts: Floats
    allowed: float


def check_point(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    """Whether the values, once clipped to their bounds, meet the rows."""
    if solution.values is None:
        return failed(solution, "the solver gave no values")
    return _judged(_point, problem, solution, tolerances)


def check_optimum(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    """Whether the rows hold, the duals are feasible, and the two leave no gap."""
    if solution.values is None or solution.duals is None:
        return failed(solution, "the solver gave no values and duals")
    return _judged(_optimum, problem, solution, tolerances)


def _judged(
    judge: Callable[[Problem, Solution, Tolerances], Verdict],
    problem: Problem,
    solution: Solution,
    tolerances: Tolerances,
) -> Verdict:
    """The answer as it is; else without its noise; else with an allowance for what is left of that.

    Only the first is needed for most answers, and only the last is dear.
    """
    assert solution.values is not None
    clipped = replace(solution, values=solution.values.clip(problem.lower, problem.upper) + 0.0)
    verdict = judge(problem, clipped, tolerances)
    if not verdict.passed and not tolerances.is_interior:
        quiet = without_noise(problem, clipped, tolerances)
        verdict = min(judge(problem, quiet, tolerances), verdict, key=lambda each: each.badness)
    if verdict.passed or tolerances.sizes is not None:
        return verdict
    sized = with_sizes(problem, clipped.values, tolerances)
    return replace(judge(problem, verdict.solution, sized), sizes=sized.sizes)


def with_sizes(problem: Problem, values: Floats | None, tolerances: Tolerances) -> Tolerances:
    return replace(tolerances, sizes=measured_sizes(problem, values)[problem.shape[0] :])


def _point(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    assert solution.values is not None
    return _of_rows(problem, solution, row_residuals(problem, solution.values, tolerances))


def _of_rows(problem: Problem, solution: Solution, rows: Residuals) -> Verdict:
    if not (failing := rows.ratios > 0).any():
        return Verdict(solution, rows=rows)
    faults = worst(VIOLATED, problem.row_names, rows.ratios, rows.excess)
    miss = rows.excess[failing].max()
    return Verdict(solution, tuple(faults), float(rows.ratios.sum()), float(miss), rows=rows)


def _optimum(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    x, y = solution.values, solution.duals
    assert x is not None and y is not None
    rows = row_residuals(problem, x, tolerances)
    y = _supported(problem, solution, rows, tolerances)
    tails = None if solution.dual_tails is None else solution.dual_tails * (y != 0)
    columns = cost_residuals(problem, x, y, tails, tolerances)
    point = _of_rows(problem, replace(solution, duals=y, dual_tails=tails), rows)
    faults = (
        *point.faults,
        *worst(IMPROVES, problem.variable_names, columns.ratios, columns.excess),
    )
    badness = point.badness + float(columns.ratios.sum())
    if not faults:
        gap = duality_gap(problem, x, y, rows, columns, tolerances)
        if not (total := float(gap.parts.sum())) <= gap.allowed:
            faults = (f"the duals leave a gap of {total:.3g}",)
            badness = total / max(gap.allowed, 1e-30 * total)
    return Verdict(
        point.solution,
        faults,
        badness,
        point.miss,
        optimum_of=None if faults else problem,
        rows=rows,
        columns=columns,
    )


def _supported(
    problem: Problem, answer: Solution, rows: Residuals, tolerances: Tolerances
) -> Floats:
    """The duals, less those with no bound to rest on. If such a one was needed, a column shows it.

    At a vertex the row must be at that bound, or be meant to: the gap pays for what it is short.
    """
    assert answer.duals is not None
    lower, upper = problem.row_lower, problem.row_upper
    slack = np.where(answer.duals > 0, rows.sums - lower, upper - rows.sums)
    rests = (slack < np.inf) & (np.diff(problem.matrix.indptr) > 0)
    if not tolerances.is_interior:
        is_near = slack <= np.maximum(tolerances.relative * rows.terms, rows.allowance)
        if answer.basic is not None:
            is_near |= ~answer.basic[problem.shape[1] :] & (slack <= (upper - lower) / 2)
        rests &= is_near | (lower == upper)
    return np.where(rests, answer.duals, 0.0)


def proven_bound(problem: Problem, optimum: Verdict, tolerances: Tolerances) -> float:
    """The objective of an optimum that has passed, less the gap that its duals leave."""
    x, y = optimum.solution.values, optimum.solution.duals
    rows, columns = optimum.rows, optimum.columns
    assert x is not None and y is not None and rows is not None and columns is not None
    of_columns = duality_gap(problem, x, y, rows, columns, tolerances).parts[y.size :]
    of_rows = abs(y * exact_residual(_priced_rhs(problem, y), problem.matrix, x))
    return problem.objective_at(x) - float(of_rows.sum() + of_columns.sum())


def _priced_rhs(problem: Problem, y: Floats) -> Floats:
    return np.where(y > 0, problem.row_lower, np.where(y < 0, problem.row_upper, 0))


def duality_gap(
    problem: Problem,
    x: Floats,
    y: Floats,
    rows: Residuals,
    columns: Residuals,
    tolerances: Tolerances,
) -> DualityGap:
    """Each price times its way to the bound that it rests on, against a share of the objective."""
    rhs = _priced_rhs(problem, y)
    reduced = columns.sums
    way = abs(x - np.where(reduced > 0, problem.lower, problem.upper))
    # A reduced cost within its allowance is charged for the variable's size, not for a far bound.
    reach = abs(x) if tolerances.sizes is None else np.maximum(abs(x), tolerances.sizes)
    is_small = (abs(reduced) <= columns.allowance) | (way == np.inf)
    way = np.where(is_small, np.minimum(way, reach), way)

    # A sum of k terms is off by less than k roundings. Only a close call needs the exact sums.
    starts = problem.matrix.indptr
    error = (starts[1:] - starts[:-1] + 2) * 2.0**-52 * rows.terms
    parts = np.concatenate([abs(y) * (abs(rhs - rows.sums) + error), abs(reduced) * way])
    # A constant widens nothing, whether it adds to the other terms or cancels them.
    objective = problem.objective_at(x)
    allowed = tolerances.relative * min(abs(objective), abs(objective - problem.offset))
    if parts.sum() <= allowed and not tolerances.is_interior:
        return DualityGap(parts, allowed)

    noise = 4 * float(abs(y) @ rows.noise + abs(x) @ columns.noise)
    # Huge values that cancel have huge round-off, but it may not hide a term of the objective.
    terms = magnitudes(gradient_terms(problem, x) * x)
    least_term = float(terms.min(initial=np.inf))
    visible = max(abs(objective - problem.offset), float(abs(y) @ abs(rhs)), least_term)
    share = tolerances.relative
    if tolerances.is_interior:  # Such a point has no exact zeros, so its terms must give the size.
        allowed = max(share * float(terms.sum()), min(noise, share * visible))
    else:
        allowed += min(noise, 10 * share * visible)
    if not parts.sum() <= allowed:
        parts[: y.size] = abs(y * exact_residual(rhs, problem.matrix, x))
    return DualityGap(parts, float(allowed))
