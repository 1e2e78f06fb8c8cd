"""How far each cost and each right-hand side may move while the optimal basis stays optimal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask
from scaleplug.backends.highs.ranging import ranging
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.verdict import Verdict
from scaleplug.names import distinct
from scaleplug.problem import Problem
from scaleplug.scaling.flags import AUTO
from scaleplug.solution import Solution, Status
from scaleplug.solving.task import Task

# By name, the lowest and the highest value.
Intervals = Mapping[str, tuple[float, float]]
WHOLE_LINE = np.array([[-np.inf], [np.inf]])


def sensitivity_of(task: Task, verdict: Verdict, given: Problem) -> tuple[Intervals, Intervals]:
    """The ranges of the costs and of the bounds. If there are none, a note says why."""
    problem, answer = task.problem, verdict.solution
    x, basic, found = answer.values, answer.basic, None
    if not verdict.passed or answer.status != Status.OPTIMAL:
        reason = "that needs a verified optimum"
    elif x is None or basic is None or problem.hessian is not None:
        reason = "that needs the optimal basis of an LP"
    else:
        reason = "HiGHS does not find the basis optimal to its own tolerances"
        lp = fixed_lp(problem, x, task.tolerances)
        if (found := _ranged(task, lp, answer)) is not None:
            costs, moves = found
            rhs = _rhs_ranges(problem.switched(x), lp, answer, moves)
            costs = np.where(
                lp.lower == lp.upper, WHOLE_LINE, -costs[::-1] if given.maximize else costs
            )
            if given.row_constants is not None:
                rhs = rhs + given.row_constants
            return _by_name(problem.variable_names, costs), _by_name(problem.row_names, rhs)
    task.runner.notes.append(f"there are no sensitivity ranges, as {reason}")
    return {}, {}


def _ranged(task: Task, lp: Problem, answer: Solution) -> tuple[Floats, Floats] | None:
    """In the problem's units, by way of the automatic factors, whatever the user's mask is."""
    assert answer.values is not None
    if not lp.matrix.nnz:  # Each variable then stays at its bound while its cost keeps its sign.
        is_held = np.stack([answer.values > lp.lower, answer.values < lp.upper])
        return np.where(is_held[::-1], 0.0, WHOLE_LINE), np.zeros((2, lp.shape[0]))
    factors = replace(task, pins=None).about(lp).factors(AUTO)
    found = ranging(factors.scale(lp), replace(answer, values=answer.values * factors.variables))
    if found is None:
        return None
    return found[0] * factors.variables / factors.objective, found[1] / factors.rows


def _rhs_ranges(problem: Problem, lp: Problem, answer: Solution, ranged: Floats) -> Floats:
    """Of the bound that a row is nearest to; an equality's two move together.

    `lp` has the terms of the integers in its bounds, and `ranged` is for its nonbasic rows.
    """
    assert answer.values is not None and answer.basic is not None
    level, own = problem.matrix @ answer.values, lp.matrix @ answer.values
    lower, upper = problem.row_lower, problem.row_upper
    is_upper: Mask = upper - level < level - lower
    is_basic = answer.basic[lp.shape[1] :]
    slack = np.where(
        is_upper, [level, np.full_like(level, np.inf)], [np.full_like(level, -np.inf), level]
    )
    ends = np.where(is_basic, np.where(lower == upper, lower, slack), ranged + (level - own))
    # One bound of two may not pass the other.
    ends[0] = np.where(is_upper & (lower < upper), np.maximum(ends[0], lower), ends[0])
    ends[1] = np.where(~is_upper & (lower < upper), np.minimum(ends[1], upper), ends[1])
    side = np.where(is_upper, upper, lower)
    ends = np.stack([np.minimum(ends[0], side), np.maximum(ends[1], side)])
    return np.where(np.isinf(side), WHOLE_LINE, ends)


def _by_name(names: Sequence[str], ends: Floats) -> Intervals:
    lowest, highest = (ends + 0.0).tolist()
    return dict(zip(distinct(names), zip(lowest, highest, strict=True), strict=True))


def table_lines(costs: Intervals, bounds: Intervals) -> Iterator[str]:
    for title, intervals in ("cost of", costs), ("right-hand side of", bounds):
        if intervals:
            width = max(map(len, [title, *intervals]))
            yield f"{title:{width}}  {'lowest':>17}  {'highest':>17}"
            for name, (low, high) in intervals.items():
                yield f"{name:{width}}  {low:17.10g}  {high:17.10g}"
