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
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.task import Outcome, Task
from scaleplug.survey import Survey
from scaleplug.survey.round_off import BELOW_TOLERANCE, TINY

# The share of a row's size at the answer that round-off may come to.
NEGLIGIBLE = 1e-8
UNCLEAR = "the answer depends on numbers that may be round-off: round them, or change their units"


def reconcile(
    task: Task, cleaned: Outcome, solve: Callable[[Task], Outcome]
) -> tuple[Task, Outcome]:
    """The task whose answer stands, and that answer."""
    survey, (verdict, factors) = task.survey, cleaned
    found, written = verdict.solution, survey.written
    if not survey.round_off.count or found.status in LIMITS:
        return task, cleaned
    dropped = np.append(
        written.matrix.data[survey.round_off.entries], written.sides[survey.round_off.sides]
    )
    is_tiny = (abs(dropped) < TINY).all()
    x = found.values if found.status == Status.OPTIMAL else None
    holds = is_tiny if x is None else _is_negligible(survey, x)
    # The plain solvers honour a side of this size, so the answer must too if it can.
    is_seen = (abs(written.sides[survey.round_off.sides]) >= BELOW_TOLERANCE).any()
    if verdict.passed and holds and not is_seen:
        return task, cleaned

    literal = task.about(written)
    other = solve(literal) if task.repair else None
    if other and other[0].passed and other[0].solution.status == Status.OPTIMAL:
        if verdict.passed and x is not None:  # They were data, or make no difference.
            return literal, other
        if not verdict.passed:
            return literal, (_unclear(other[0]), other[1])
    elif holds or is_tiny or (other and x is None and other[0].solution.status == found.status):
        return task, cleaned
    return task, (_unclear(verdict), factors)


def _is_negligible(survey: Survey, values: Floats) -> bool:
    """Whether what was taken for zero is tiny beside the sizes that this point really has."""
    written, cleaned = survey.written, survey.problem
    # A node that had nothing but round-off has no size of its own, so it gets the median one.
    sizes = level(values, survey.variable_sizes) * np.maximum(survey.sizes, np.median(survey.sizes))
    dropped = np.where(survey.round_off.sides, abs(written.sides), 0).max(axis=0)
    dropped[: written.shape[0]] += abs(written.matrix - cleaned.matrix) @ abs(values)
    terms = np.append(absolute(cleaned.matrix) @ abs(values), abs(values))
    return bool((dropped <= NEGLIGIBLE * np.maximum(sizes, terms)).all())


def _unclear(verdict: Verdict) -> Verdict:
    return replace(verdict, faults=(*verdict.faults, UNCLEAR))
