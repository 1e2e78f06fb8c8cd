"""A verdict must not rest on round-off, nor on data that were mistaken for it.

The model without its round-off is solved first. Where that answer leaves room for doubt, the model
as written is solved too.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, absolute
from scaleplug.checking.tolerances import level
from scaleplug.checking.verdict import Verdict
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.task import Outcome, Task
from scaleplug.survey import Survey
from scaleplug.survey.round_off import TINY, RoundOff, is_negligible_as_written

# The share of a row's size at the answer that round-off may come to.
NEGLIGIBLE = 1e-8
UNCLEAR = "the answer depends on numbers that may be round-off: round them, or change their units"


def reconcile(
    task: Task, cleaned: Outcome, solve: Callable[[Task], Outcome]
) -> tuple[Task, Outcome]:
    """The task whose answer stands, and that answer."""
    return _reconcile_rows(*_reconcile_costs(task, cleaned, solve), solve)


def _reconcile_costs(
    task: Task, cleaned: Outcome, solve: Callable[[Task], Outcome]
) -> tuple[Task, Outcome]:
    """Costs that show in the objective count after all, unless they drive values without end."""
    survey, (verdict, factors) = task.survey, cleaned
    x = verdict.solution.values if verdict.solution.status == Status.OPTIMAL else None
    if not survey.round_off.costs.any() or x is None or _costs_vanish(survey, x):
        return task, cleaned
    if not task.repair:
        return task, (_unclear(verdict), factors)
    costly = _without(task, replace(survey.round_off, costs=np.zeros_like(survey.round_off.costs)))
    other = solve(costly)
    return (task, cleaned) if _runs_away(survey, x, other[0].solution) else (costly, other)


def _reconcile_rows(
    task: Task, cleaned: Outcome, solve: Callable[[Task], Outcome]
) -> tuple[Task, Outcome]:
    survey, (verdict, factors) = task.survey, cleaned
    found, written = verdict.solution, survey.written
    if survey.round_off.count == survey.round_off.costs.sum() or found.status in LIMITS:
        return task, cleaned
    dropped = np.append(
        written.matrix.data[survey.round_off.entries], written.sides[survey.round_off.sides]
    )
    is_tiny = (abs(dropped) < TINY).all()
    x = found.values if found.status == Status.OPTIMAL else None
    holds = is_tiny if x is None else _is_negligible(survey, x)
    # The plain solvers honour such a side, and it may be data, so the answer must too if it can.
    is_seen = not is_negligible_as_written(abs(written.sides[survey.round_off.sides])).all()
    if verdict.passed and holds and not is_seen:
        return task, cleaned

    literal = _without(task, replace(RoundOff.none(written), costs=survey.round_off.costs))
    other = solve(literal) if task.repair else None
    if other and other[0].passed and other[0].solution.status == Status.OPTIMAL:
        if verdict.passed and x is not None:  # They were data, or make no difference.
            return literal, other
        if not verdict.passed:
            return literal, (_unclear(other[0]), other[1])
    elif holds or is_tiny or (other and x is None and other[0].solution.status == found.status):
        return task, cleaned
    return task, (_unclear(verdict), factors)


def _without(task: Task, round_off: RoundOff) -> Task:
    """The task in which just this is taken for round-off."""
    written = task.survey.written
    other = task.about(round_off.removed_from(written))
    return replace(other, survey=replace(other.survey, written=written, round_off=round_off))


def _is_negligible(survey: Survey, values: Floats) -> bool:
    """Whether what was taken for zero is tiny beside the sizes that this point really has."""
    written, cleaned = survey.written, survey.problem
    # A node that had nothing but round-off has no size of its own, so it gets the median one.
    sizes = level(values, survey.variable_sizes) * np.maximum(survey.sizes, np.median(survey.sizes))
    dropped = np.where(survey.round_off.sides, abs(written.sides), 0).max(axis=0)
    dropped[: written.shape[0]] += abs(written.matrix - cleaned.matrix) @ abs(values)
    terms = np.append(absolute(cleaned.matrix) @ abs(values), abs(values))
    return bool((dropped <= NEGLIGIBLE * np.maximum(sizes, terms)).all())


def _costs_vanish(survey: Survey, values: Floats) -> bool:
    """Whether each cost taken for zero is below the rounding of the objective at this point."""
    problem, sizes = survey.problem, survey.variable_sizes
    reach = np.maximum(abs(values), (level(values, sizes) or 1) * sizes)
    terms = abs(problem.cost) @ abs(values)
    if problem.hessian is not None:
        terms += values @ problem.hessian @ values
    return bool((abs(survey.written.cost * reach)[survey.round_off.costs] <= TINY * terms).all())


def _runs_away(survey: Survey, values: Floats, other: Solution) -> bool:
    """Whether the other answer is unbounded, or near a stand-in that these values are far from."""
    if other.status == Status.UNBOUNDED or other.values is None:
        return other.status == Status.UNBOUNDED
    return bool((survey.unused_stand_ins(values) & ~survey.unused_stand_ins(other.values)).any())


def _unclear(verdict: Verdict) -> Verdict:
    return replace(verdict, faults=(*verdict.faults, UNCLEAR))
