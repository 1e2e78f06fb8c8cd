"""The ways to put a problem to the solver, in the order in which they are tried."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.problem import Problem
from scaleplug.scaling.choose import choose_factors
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO, Scaling
from scaleplug.solving.task import Task

# As log2. Huge duals break the simplex method, and refinement brings the small costs back.
LARGEST_COST = 10


@dataclass(frozen=True)
class Step:
    name: str
    applies: Callable[[Task], bool]
    # From the point of the last answer, if there was one. None keeps the first step's factors.
    rescale: Callable[[Task, Floats | None], Factors | None] | None = None
    drops_stand_ins: bool = False
    careful: bool = False


def _by_the_answer(task: Task, point: Floats | None) -> Factors | None:
    if point is None or task.pins is not None:
        return None
    factors = choose_factors(task.problem, AUTO, None, task.survey.resized(point))
    return replace(factors, description="auto (by an answer's sizes)")


def _plain_curtis_reid(task: Task, _: Floats | None) -> Factors:
    factors = choose_factors(task.problem, Scaling.CURTIS_REID | Scaling.RHS, task.pins)
    if task.problem.cost.any() and not (task.pins and task.pins.holds_objective):
        steepest = abs(task.problem.cost / factors.variables).max()
        factors = replace(factors, objective=2.0 ** round(LARGEST_COST - np.log2(steepest)))
    return replace(factors, description="auto (plain Curtis-Reid)")


def no_factors(task: Task, _: Floats | None = None) -> Factors:
    return replace(task.factors(Scaling.NONE), description="auto (none)")


def _drops_stand_ins(task: Task) -> bool:
    return task.may_change_model and bool(task.survey.stand_ins.any())


def differs_from_plain(task: Task) -> bool:
    """Whether the first step gives the solver anything but the model as written."""
    return task.may_change_model and not (
        task.survey.is_well_scaled and not task.survey.round_off.count
    )


FIRST = Step("solve", lambda task: True, drops_stand_ins=True)
PLAIN = Step("use no scaling", differs_from_plain, no_factors)
STEPS = (
    FIRST,
    Step("put stand-in bounds back", _drops_stand_ins),
    Step("tighten tolerances, skip presolve", lambda task: task.repair, careful=True),
    Step("scale by the answer", lambda task: task.may_change_model, _by_the_answer),
    Step("use another scaling", lambda task: task.may_change_model, _plain_curtis_reid),
    PLAIN,
)


def steps_for(task: Task, points: Sequence[Floats] = ()) -> Iterator[tuple[Step, Problem, Factors]]:
    """Each step that applies, with what it gives the solver. The caller may add to `points`."""
    first = task.factors()
    for step in STEPS:
        if not step.applies(task):
            continue
        factors = step.rescale(task, points[-1] if points else None) if step.rescale else first
        given = task.problem
        if step.drops_stand_ins and _drops_stand_ins(task):
            given = given.without_sides(task.survey.stand_ins)
        if factors is not None:
            yield step, given, factors
