"""Numbers as small as round-off: meant as zero, or data in a small unit?

The model without them is solved first. Unless its answer shows that they do not matter, the model
as written is solved too.
"""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask, absolute, magnitudes, upper_median
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.residuals import ordinary_costs, row_residuals
from scaleplug.checking.sizes import measured_sizes
from scaleplug.checking.verdict import Verdict
from scaleplug.precision import TINY
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.task import Outcome, Solve, Task
from scaleplug.survey import Survey
from scaleplug.survey.round_off import RoundOff, is_negligible_as_written

# The share of a row's size at the answer that round-off may come to.
NEGLIGIBLE = 1e-8
UNCLEAR = (
    "the answer depends on numbers in {} that may be round-off or data: "
    'round_off="zero" or round_off="keep" says which'
)


def settle_round_off(task: Task, cleaned: Outcome, solve: Solve) -> tuple[Task, Outcome]:
    """The task whose answer stands, and that answer."""
    if task.survey.reading != "auto" or not task.survey.round_off.count:
        return task, cleaned
    return _settle_rows(*_settle_costs(task, cleaned, solve), solve)


def _settle_costs(task: Task, cleaned: Outcome, solve: Solve) -> tuple[Task, Outcome]:
    """Costs that show in the objective count after all, unless they drive values without end."""
    survey, (verdict, factors) = task.survey, cleaned
    if not survey.round_off.costs.any() or (x := _optimum(verdict)) is None:
        return task, cleaned
    if _costs_vanish(task, x):
        return task, cleaned
    if not task.repair:
        return task, (_unclear(verdict, "the objective"), factors)
    costly = _without(task, replace(survey.round_off, costs=np.zeros_like(survey.round_off.costs)))
    other = solve(costly)
    return (task, cleaned) if _runs_away(survey, x, other[0].solution) else (costly, other)


def _settle_rows(task: Task, cleaned: Outcome, solve: Solve) -> tuple[Task, Outcome]:
    survey, (verdict, factors) = task.survey, cleaned
    found, written, x = survey.round_off, survey.written, _optimum(verdict)
    if verdict.solution.status in LIMITS:
        return task, cleaned
    if (broken := _broken_unclear_rows(task, verdict)).any():
        return _with_unclear_rows(task, cleaned, solve, broken)
    if not (shown := found.but_rows(written, found.unclear)).count > found.costs.sum():
        return task, cleaned
    has_proof = verdict.passed and x is not None and not written.discrete.any()
    if has_proof and check_optimum(written, verdict.solution, task.tolerances).passed:
        return task, cleaned

    sides = abs(written.sides[shown.sides])
    is_tiny = (np.append(abs(written.matrix.data[shown.entries]), sides) < TINY).all()
    holds = is_tiny if x is None else is_negligible(survey, shown, x, verdict.solution.duals)
    # The plain solvers honour a larger side, and it may be data, so the answer must too if it can.
    if verdict.passed and holds and is_negligible_as_written(sides).all():
        return task, cleaned
    literal = _without(task, replace(RoundOff.none(written), costs=found.costs))
    other = solve(literal) if task.repair else None
    rows = task.problem.named(found.nodes(written))
    if other and other[0].passed and _optimum(other[0]) is not None:
        if verdict.passed and x is not None:  # They were data, or make no difference.
            return literal, other
        if not verdict.passed:
            return literal, (_unclear(other[0], rows), other[1])
    elif (
        holds
        or is_tiny
        or (other and x is None and other[0].solution.status == verdict.solution.status)
    ):
        return task, cleaned
    return task, (_unclear(verdict, rows), factors)


def _broken_unclear_rows(task: Task, verdict: Verdict) -> Mask:
    """The unclear rows that were left out and would rule this answer out."""
    unclear, written, found = task.survey.round_off.unclear, task.survey.written, verdict.solution
    if not unclear.any() or found.status == Status.INFEASIBLE:
        return np.zeros_like(unclear)
    if (x := _optimum(verdict)) is None:
        return unclear
    lp = fixed_lp(written, x, task.tolerances)
    return unclear & (row_residuals(lp, x, task.tolerances).ratios > 0)


def _with_unclear_rows(
    task: Task, cleaned: Outcome, solve: Solve, broken: Mask
) -> tuple[Task, Outcome]:
    """The answer with those rows, if it is as good; else the one without, unverified."""
    (verdict, factors), found = cleaned, task.survey.round_off
    if task.repair:
        kept = _without(task, found.but_rows(task.survey.written, found.unclear))
        other = solve(kept)
        if other[0].passed and _agree(task, verdict, other[0]):
            return _settle_rows(kept, other, solve)
        if _optimum(verdict) is None and _optimum(other[0]) is not None:
            return kept, (_unclear(other[0], task.problem.named(broken)), other[1])
    return task, (_unclear(verdict, task.problem.named(broken)), factors)


def _agree(task: Task, first: Verdict, second: Verdict) -> bool:
    x, other = _optimum(first), _optimum(second)
    if x is None or other is None:
        return first.solution.status == second.solution.status
    best, found = task.problem.objective_at(x), task.problem.objective_at(other)
    share = task.runner.gap.relative if task.problem.discrete.any() else 0
    return found - best <= max(share, task.tolerances.relative) * max(abs(best), abs(found))


def _optimum(verdict: Verdict) -> Floats | None:
    return verdict.solution.values if verdict.solution.status == Status.OPTIMAL else None


def _without(task: Task, round_off: RoundOff) -> Task:
    """The task in which just this is taken for round-off."""
    written = task.survey.written
    other = task.about(round_off.removed_from(written))
    return replace(other, survey=replace(other.survey, written=written, round_off=round_off))


def is_negligible(
    survey: Survey, round_off: RoundOff, values: Floats, duals: Floats | None
) -> bool:
    """Whether what was taken for zero is tiny beside the rest of its sums, at this answer."""
    written, problem, m = survey.written, survey.problem, survey.problem.shape[0]
    dropped = np.where(round_off.sides, abs(written.sides), 0).max(axis=0)
    entries = absolute(written.without_entries(~round_off.entries).matrix)
    dropped[:m] += entries @ abs(values)
    sizes = np.maximum(measured_sizes(problem, values)[m:], abs(values))
    terms = np.append(absolute(problem.matrix) @ sizes, sizes)
    # A block that holds nothing but round-off has no size, so the rest of the answer lends it one.
    terms[terms == 0] = upper_median(magnitudes(terms), 0)
    if duals is not None:
        dropped = np.append(dropped, entries.T @ abs(duals))
        prices = absolute(problem.matrix).T @ abs(duals) + ordinary_costs(problem, values)
        terms = np.append(terms, prices + abs(problem.cost))
    return bool((dropped <= NEGLIGIBLE * terms).all())


def _costs_vanish(task: Task, values: Floats) -> bool:
    """Whether each cost taken for zero is below the rounding of the objective at this point."""
    problem, survey = task.problem, task.survey
    reach = np.maximum(abs(values), task.measured(values).survey.variable_sizes)
    terms = abs(problem.cost) @ abs(values)
    if problem.hessian is not None:
        terms += values @ problem.hessian @ values
    return bool((abs(survey.written.cost * reach)[survey.round_off.costs] <= TINY * terms).all())


def _runs_away(survey: Survey, values: Floats, other: Solution) -> bool:
    """Whether the other answer is unbounded, or near a stand-in that these values are far from."""
    if other.status == Status.UNBOUNDED or other.values is None:
        return other.status == Status.UNBOUNDED
    return bool((survey.unused_stand_ins(values) & ~survey.unused_stand_ins(other.values)).any())


def _unclear(verdict: Verdict, where: str) -> Verdict:
    return replace(verdict, faults=(*verdict.faults, UNCLEAR.format(where)))
