"""Numbers as small as round-off: meant as zero, or data in a small unit?

The cleaned model, without them, is solved first. Its answer stands if it shows that they do not
matter. Otherwise the model is solved with them too, and the two answers decide.
"""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask, absolute, magnitudes, rows_with, upper_median
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.residuals import nearest_rhs, ordinary_costs, row_residuals
from scaleplug.checking.sizes import measured_sizes
from scaleplug.checking.verdict import Verdict
from scaleplug.precision import TINY
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.task import Outcome, Solve, Task
from scaleplug.survey import Survey
from scaleplug.survey.round_off.bounds import is_negligible_as_written
from scaleplug.survey.round_off.record import RoundOff

# The share of a row's size at the answer that round-off may come to.
NEGLIGIBLE = 1e-8
UNCLEAR = (
    "the answer depends on numbers in {} that may be round-off or data: "
    'round_off="zero" or round_off="keep" says which'
)

# The task whose reading stands, and its answer.
Settled = tuple[Task, Outcome]


def settle_round_off(task: Task, cleaned: Outcome, solve: Solve) -> Settled:
    if task.survey.reading != "auto" or not task.survey.round_off.count:
        return task, cleaned
    task, outcome = _settle_costs(task, cleaned, solve)
    return _settle_rows(task, outcome, solve)


def _settle_costs(task: Task, cleaned: Outcome, solve: Solve) -> Settled:
    """Costs that show in the objective count after all, unless they drive values without end."""
    found, x = task.survey.round_off, _optimum(cleaned[0])
    if not found.costs.any() or x is None or _costs_vanish(task, x):
        return task, cleaned
    if not task.repair:
        return task, _doubted(cleaned, "the objective")
    with_costs = _task_without(task, replace(found, costs=np.zeros_like(found.costs)))
    other = solve(with_costs)
    if _runs_away(task.survey, x, other[0].solution):
        return task, cleaned
    return with_costs, other


def _settle_rows(task: Task, cleaned: Outcome, solve: Solve) -> Settled:
    """Coefficients and bounds: first the rows that are unclear, and then what was proven."""
    verdict, found, written = cleaned[0], task.survey.round_off, task.survey.written
    if verdict.solution.status in LIMITS:
        return task, cleaned
    if (broken := _broken_unclear_rows(task, verdict)).any():
        return _settle_unclear_rows(task, cleaned, solve, broken)
    proven = found.but_rows(written, found.unclear)
    if proven.count == found.costs.sum() or _holds_as_written(task, verdict):
        return task, cleaned

    sizes = magnitudes(written.matrix.data[proven.entries], written.bounds[proven.bounds])
    x, is_tiny = _optimum(verdict), bool((sizes < TINY).all())
    is_harmless = is_tiny
    if x is not None:
        is_harmless = is_negligible(task.survey, proven, x, verdict.solution.duals)
    # The plain solvers honour a larger number, and it may be data, so we must too if we can.
    plain_ignores_them = is_negligible_as_written(sizes).all()
    if verdict.passed and is_harmless and plain_ignores_them:
        return task, cleaned
    return _settle_by_second_solve(task, cleaned, solve, may_stand=is_harmless or is_tiny)


def _settle_by_second_solve(task: Task, cleaned: Outcome, solve: Solve, may_stand: bool) -> Settled:
    """An optimum as written is preferred. With none, the cleaned answer needs `may_stand`."""
    verdict, found, written = cleaned[0], task.survey.round_off, task.survey.written
    names = written.named(found.changed(written))
    if not task.repair:
        return task, cleaned if may_stand else _doubted(cleaned, names)
    literal = _task_without(task, replace(RoundOff.none(written), costs=found.costs))
    other = solve(literal)

    has_optimum = _optimum(verdict) is not None
    if other[0].passed and _optimum(other[0]) is not None:
        if not verdict.passed:
            return literal, _doubted(other, names)
        # With two optima, the numbers were data or make no difference.
        return (literal, other) if has_optimum else (task, _doubted(cleaned, names))
    same_status = not has_optimum and other[0].solution.status == verdict.solution.status
    return task, cleaned if may_stand or same_status else _doubted(cleaned, names)


def _settle_unclear_rows(task: Task, cleaned: Outcome, solve: Solve, broken: Mask) -> Settled:
    """The answer with those rows, if it is as good; else an optimum of either kind, unverified."""
    found, names = task.survey.round_off, task.problem.named(broken)
    if not task.repair:
        return task, _doubted(cleaned, names)
    with_rows = _task_without(task, found.but_rows(task.survey.written, found.unclear | broken))
    other = solve(with_rows)
    if other[0].passed and _is_as_good(task, other[0], cleaned[0]):
        return _settle_rows(with_rows, other, solve)
    if _optimum(cleaned[0]) is None and _optimum(other[0]) is not None:
        return with_rows, _doubted(other, names)
    return task, _doubted(cleaned, names)


def _broken_unclear_rows(task: Task, verdict: Verdict) -> Mask:
    """The unclear rows that were left out and would rule this answer out.

    A row that seemed clear is unclear too if its terms pass a bound that is no round-off.
    """
    found, cleaned = task.survey.round_off, task.problem
    is_emptied = rows_with(task.survey.written.matrix, found.entries)
    is_emptied &= cleaned.is_constant_at[: is_emptied.size]
    if not is_emptied.any() or verdict.solution.status == Status.INFEASIBLE:
        return np.zeros_like(is_emptied)
    if (x := _optimum(verdict)) is None:
        return found.unclear
    rows = row_residuals(fixed_lp(task.survey.written, x, task.tolerances), x, task.tolerances)
    has_real_bound = nearest_rhs(cleaned, task.survey.written.matrix @ x) != 0
    return (rows.ratios > 0) & (found.unclear | (is_emptied & has_real_bound))


def _holds_as_written(task: Task, verdict: Verdict) -> bool:
    """Whether the same values and duals prove an optimum of the model with its round-off."""
    written = task.survey.written
    if not verdict.passed or _optimum(verdict) is None or written.is_mip:
        return False
    return check_optimum(written, verdict.solution, task.tolerances).passed


def is_negligible(
    survey: Survey, round_off: RoundOff, values: Floats, duals: Floats | None
) -> bool:
    """Whether what was taken for zero is tiny beside the rest of its sums, at this answer."""
    written, problem, m = survey.written, survey.problem, survey.problem.shape[0]
    coefficients = absolute(written.without_entries(~round_off.entries).matrix)
    dropped = np.where(round_off.bounds, abs(written.bounds), 0).max(axis=0)
    dropped[:m] += coefficients @ abs(values)
    sizes = np.maximum(measured_sizes(problem, values)[m:], abs(values))
    terms = np.append(absolute(problem.matrix) @ sizes, sizes)
    # A block that holds nothing but round-off has no size, so the rest of the answer lends it one.
    terms[terms == 0] = upper_median(magnitudes(terms), 0)
    if not (dropped <= NEGLIGIBLE * terms).all():
        return False
    if duals is None:
        return True
    prices = absolute(problem.matrix).T @ abs(duals) + ordinary_costs(problem, values)
    return bool((coefficients.T @ abs(duals) <= NEGLIGIBLE * (prices + abs(problem.cost))).all())


def _costs_vanish(task: Task, values: Floats) -> bool:
    """Whether each cost taken for zero is below the rounding of the objective at this point."""
    problem, survey = task.problem, task.survey
    sizes = np.maximum(abs(values), task.measured(values).survey.variable_sizes)
    terms = abs(problem.cost) @ abs(values)
    if problem.hessian is not None:
        terms += values @ problem.hessian @ values
    return bool((abs(survey.written.cost * sizes)[survey.round_off.costs] <= TINY * terms).all())


def _runs_away(survey: Survey, values: Floats, other: Solution) -> bool:
    """Whether the other answer is unbounded, or nears a placeholder that `values` are far from."""
    if other.status == Status.UNBOUNDED:
        return True
    if other.values is None:
        return False
    is_unused = survey.unused_placeholders(values)
    return bool((is_unused & ~survey.unused_placeholders(other.values)).any())


def _is_as_good(task: Task, other: Verdict, cleaned: Verdict) -> bool:
    x, other_x = _optimum(cleaned), _optimum(other)
    if x is None or other_x is None:
        return cleaned.solution.status == other.solution.status
    best, found = task.problem.objective_at(x), task.problem.objective_at(other_x)
    gap = task.runner.gap.relative if task.problem.is_mip else 0
    return found - best <= max(gap, task.tolerances.relative) * max(abs(best), abs(found))


def _optimum(verdict: Verdict) -> Floats | None:
    return verdict.solution.values if verdict.solution.status == Status.OPTIMAL else None


def _task_without(task: Task, round_off: RoundOff) -> Task:
    """The task in which just this is taken for round-off."""
    written = task.survey.written
    other = task.about(round_off.removed_from(written))
    return replace(other, survey=replace(other.survey, written=written, round_off=round_off))


def _doubted(outcome: Outcome, where: str) -> Outcome:
    verdict, factors = outcome
    return replace(verdict, faults=(*verdict.faults, UNCLEAR.format(where))), factors
