"""Restating an objective that turns out to be blurred at the solver's answer."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO
from scaleplug.scaling.objective import safe_objective_exponent
from scaleplug.solution import Solution, Status
from scaleplug.solving.task import Task
from scaleplug.survey.objective import objective_size

# A term at natural size, over the objective. Past the first, a few bits of its round-off move the
# objective by 1e-6. The second leaves room for a better objective.
STEEP_TERM = 1e8
TAME_TERM = 1e6
# Scaled, an objective below the first is blurred by the solver's absolute tolerances. At the
# second, a point that is a thousand times better still is not.
SMALL_OBJECTIVE = 0.05
CLEAR_OBJECTIVE = 64
# As a share of its size: what the rounding of a network's large flows can leave on an idle arc.
NOISE = 1e-11


def is_noise(values: Floats, sizes: Floats) -> Mask:
    return abs(values) <= NOISE * sizes


def with_tame_penalties(task: Task, answer: Solution) -> Task | None:
    """The task with lower penalties where the answer pays none; None if none is steep.

    A shortage of 1e-3 joules is round-off beside 1e11, and yet costs 1,000 at 1e6 a joule. A lower
    penalty can only lower the bound, so a solve with it that still pays none has solved the model.
    """
    if answer.values is None:
        return None
    problem, cost, sizes = task.problem, task.problem.cost, task.survey.variable_sizes
    rests_at_zero = np.where(cost > 0, problem.lower, problem.upper) == 0
    unpaid = rests_at_zero & ~problem.discrete & is_noise(answer.values, sizes)
    x = np.where(unpaid, 0.0, answer.values)
    objective = objective_size(problem, sizes, x)
    if not (steep := unpaid & (abs(cost) * sizes > STEEP_TERM * objective)).any():
        return None
    tame = np.where(steep, np.sign(cost) * TAME_TERM * objective / sizes, cost)
    return task.about(replace(problem, cost=tame))


def with_larger_objective(task: Task, answer: Solution, factors: Factors) -> Task | None:
    """The task with a larger objective factor; None if the answer needs none, or none is safe."""
    size = size_of_optimum(task, answer)
    if size is None or size * factors.objective >= SMALL_OBJECTIVE:
        return None
    wanted = np.log2(CLEAR_OBJECTIVE / size)
    factor = 2.0 ** safe_objective_exponent(task.problem, factors.variables, wanted)
    if factor <= factors.objective:
        return None
    return replace(task, chosen={AUTO: replace(factors, objective=factor)})


def size_of_optimum(task: Task, answer: Solution) -> float | None:
    """The sum of the objective's terms; None if there is no optimum, or no objective."""
    if answer.status != Status.OPTIMAL or answer.values is None or not task.problem.cost.any():
        return None
    return objective_size(task.problem, task.survey.variable_sizes, answer.values)
