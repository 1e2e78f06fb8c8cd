"""The ways to put a problem to the solver, in the order in which they are tried."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import upper_median
from scaleplug.backends.piqp import solve_by_piqp
from scaleplug.backends.protocol import Settings
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO, Scaling
from scaleplug.solution import Solution
from scaleplug.solving.restating import with_larger_objective, with_tame_penalties
from scaleplug.solving.task import Task
from scaleplug.survey.sizes import TYPICAL_SIZE

# Huge duals break the simplex method. With the largest cost at this size they are tame, and
# refinement brings the small costs back.
TAME_COST = 2.0**10


@dataclass(frozen=True)
class Step:
    name: str
    applies: Callable[[Task], bool]
    # From the factors that the user asked for to those of this step.
    rescale: Callable[[Task, Factors], Factors] = lambda task, factors: factors
    drops_stand_ins: bool = False
    careful: bool = False
    # In place of the user's solver.
    method: Callable[[Problem, Settings], Solution] | None = None
    # For a step that only some answers call for: the task with which the list starts over, if any.
    restate: Callable[[Task, Solution, Factors], Task | None] | None = None


def no_factors(task: Task) -> Factors:
    """But for those that the user has pinned."""
    return replace(task.factors(Scaling.NONE), description="auto (none)")


def _may_scale_costs(task: Task) -> bool:
    is_pinned = task.pins is not None and task.pins.holds_objective
    return task.may_change_model and not is_pinned and bool(task.problem.cost.any())


def _with_tame_costs(task: Task, factors: Factors) -> Factors:
    largest = abs(task.problem.cost / factors.variables).max()
    return replace(factors, objective=2.0 ** round(math.log2(TAME_COST / largest)))


def _is_masked_lp(task: Task) -> bool:
    return task.repair and task.scaling != AUTO and not task.problem.discrete.any()


def _magnified(task: Task, factors: Factors) -> Factors:
    """As in refinement, one more factor for all. The matrix and costs stay as the mask has them."""
    sizes = task.survey.sizes * np.append(factors.rows, factors.variables)
    more = 2.0 ** np.rint(np.log2(TYPICAL_SIZE / upper_median(sizes, TYPICAL_SIZE)))
    return Factors(factors.rows * more, factors.variables * more, factors.objective * more)


def _may_change_mip(task: Task) -> bool:
    return task.may_change_model and bool(task.problem.discrete.any())


def _is_qp_to_repair(task: Task) -> bool:
    return task.repair and task.problem.hessian is not None


def _drops_stand_ins(task: Task) -> bool:
    return task.may_change_model and bool(task.survey.stand_ins.any())


def differs_from_plain(task: Task) -> bool:
    """Whether the first step gives the solver anything but the model as written."""
    survey = task.survey
    return task.may_change_model and (not survey.is_well_scaled or survey.round_off.count > 0)


FIRST = Step("solve", lambda task: True, drops_stand_ins=True)
PLAIN = Step("use no scaling", differs_from_plain, lambda task, _: no_factors(task))
STEPS = (
    FIRST,
    Step(
        "use an interior point (PIQP)", _is_qp_to_repair, drops_stand_ins=True, method=solve_by_piqp
    ),
    Step("put stand-in bounds back", _drops_stand_ins),
    Step("magnify all values", _is_masked_lp, _magnified),
    Step("tighten tolerances, skip presolve", lambda task: task.repair, careful=True),
    Step("scale the largest cost down", _may_scale_costs, _with_tame_costs),
    PLAIN,
    Step(
        "lower the unpaid penalties",
        lambda task: task.may_change_model,
        restate=with_tame_penalties,
    ),
    Step("magnify the objective", _may_change_mip, restate=with_larger_objective),
)


def steps_for(task: Task) -> Iterator[tuple[Step, Problem, Factors]]:
    """The steps that need no answer, each with the problem and the factors for the solver."""
    factors = task.factors()
    for step in STEPS:
        if not step.restate and step.applies(task):
            given = task.problem
            if step.drops_stand_ins and _drops_stand_ins(task):
                given = given.without_sides(task.survey.stand_ins)
            yield step, given, step.rescale(task, factors)


def steps_after(task: Task, best: Solution, factors: Factors) -> Iterator[tuple[Step, Task]]:
    """The steps that the best answer of the others calls for, each with its restated task."""
    for step in STEPS:
        is_open = step.name not in task.restated_by and step.applies(task)
        if is_open and step.restate and (again := step.restate(task, best, factors)):
            yield step, replace(again, restated_by=(*task.restated_by, step.name))
