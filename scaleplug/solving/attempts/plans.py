"""The ways to put a whole problem to the solver, in the order in which they are tried.

Each takes the task and the best outcome so far, and gives a plan, or None if it does not apply.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from scaleplug.arrays import upper_median
from scaleplug.backends.piqp import solve_by_piqp
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO, Choice, Scaling
from scaleplug.solving.attempts.stoppable import stoppable
from scaleplug.solving.task import Outcome, Task
from scaleplug.solving.work import can_pay_for_qp
from scaleplug.survey.sizes import TYPICAL_SIZE

# HiGHS's active-set method cycles on some QPs. Where it needs longer, an interior point is faster.
ACTIVE_SET_WORK = 1.0
# Huge duals break the simplex method. With the largest cost at this size they stay small, and
# refinement brings the small costs back.
MODERATE_COST = 2.0**10
PLAIN = "use no scaling"
PIQP = stoppable("PIQP", solve_by_piqp, factorisations=20)


@dataclass(frozen=True)
class Plan:
    name: str
    # The solver's version of the task's problem, with the same rows and variables.
    problem: Problem
    factors: Factors
    # For `Runner.solve`: a budget, a method, or changes to the settings.
    settings: Mapping[str, Any] = field(default_factory=dict)


def as_surveyed(task: Task, _: Outcome | None = None) -> Plan:
    """With the factors that the user asked for, and under `auto` without the placeholders."""
    budget = ACTIVE_SET_WORK if task.problem.hessian is not None and task.repair else math.inf
    return Plan("solve", without_placeholders(task), task.factors(), {"budget": budget})


def by_piqp(task: Task, _: Outcome | None) -> Plan | None:
    if task.problem.hessian is None:
        return None
    settings: dict[str, Any] = {"method": PIQP}
    if not can_pay_for_qp(task.problem, task.clock.seconds_left):  # HiGHS could not use any time.
        settings["budget"] = math.inf
    return replace(as_surveyed(task), name="use an interior point (PIQP)", settings=settings)


def with_placeholders(task: Task, _: Outcome | None) -> Plan | None:
    if without_placeholders(task) is task.problem:
        return None
    return Plan("put placeholder bounds back", task.problem, task.factors())


def by_the_answer(task: Task, best: Outcome | None) -> Plan | None:
    """With the sizes that the best answer has, and without the bounds that are far from those."""
    if not task.may_change_model or best is None:
        return None
    resized = task.measured(best[0].solution.values)
    method = {} if task.problem.hessian is None else {"method": PIQP}
    return replace(as_surveyed(resized), name="scale by the answer", settings=method)


def magnified(task: Task, _: Outcome | None) -> Plan | None:
    """One more factor for all, so that the matrix and the costs stay as a mask has them."""
    if task.scaling == AUTO:
        return None
    factors = task.factors()
    sizes = task.survey.sizes * np.append(factors.rows, factors.variables)
    more = 2.0 ** np.rint(np.log2(TYPICAL_SIZE / upper_median(sizes, TYPICAL_SIZE)))
    larger = Factors(factors.rows * more, factors.variables * more, factors.objective * more)
    return Plan("magnify all values", task.problem, larger)


def carefully(task: Task, _: Outcome | None) -> Plan:
    settings = {"careful": True}
    return Plan("tighten tolerances, skip presolve", task.problem, task.factors(), settings)


def with_smaller_costs(task: Task, _: Outcome | None) -> Plan | None:
    if not task.may_change_model or task.pins_objective or not task.problem.cost.any():
        return None
    factors = task.factors()
    largest = abs(task.problem.cost / factors.variables).max()
    smaller = replace(factors, objective=2.0 ** round(math.log2(MODERATE_COST / largest)))
    return Plan("scale the largest cost down", task.problem, smaller)


def plainly(task: Task, best: Outcome | None) -> Plan | None:
    """The plain solver on the model as written. With no point in hand it has all the time left."""
    if not differs_from_plain(task):
        return None
    has_point = best is not None and best[0].badness < np.inf
    settings: dict[str, Any] = {} if has_point else {"budget": math.inf}
    if task.problem.hessian is None and not has_point:
        settings["iteration_budget"] = None
    return Plan(PLAIN, task.survey.written, no_factors(task), settings)


PLANS: tuple[Callable[[Task, Outcome | None], Plan | None], ...] = (
    as_surveyed,
    by_piqp,
    with_placeholders,
    by_the_answer,
    magnified,
    carefully,
    with_smaller_costs,
    plainly,
)


def differs_from_plain(task: Task) -> bool:
    """Whether the first plan gives the solver anything but the model as written."""
    survey = task.survey
    return task.may_change_model and (not survey.is_well_scaled or survey.round_off.count > 0)


def as_plain_solver(task: Task) -> Task:
    """With no scaling and no repair. Its answers are still checked."""
    runner = replace(task.runner, label=PLAIN)
    unscaled: dict[Choice, Factors] = {Scaling.NONE: no_factors(task)}
    return replace(
        task, runner=runner, scaling=Scaling.NONE, repair=False, chosen=unscaled, own_rows=math.inf
    )


def no_factors(task: Task) -> Factors:
    """But for those that the user has pinned."""
    return replace(task.factors(Scaling.NONE), description="auto (none)")


def without_placeholders(task: Task) -> Problem:
    if not task.may_change_model or task.survey.is_well_scaled:
        return task.problem
    return task.problem.without_bounds(task.survey.placeholders)
