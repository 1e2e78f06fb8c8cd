"""Penalties that are not paid, and so steep that their variables' round-off blurs the objective.

A shortage of 1e-3 joules is round-off beside 1e11, and yet costs 1,000 at 1e6 a joule. A lower
penalty can only lower the bound, so a solve with it that still pays none has solved the model.
"""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask
from scaleplug.checking.optimality import NOISE
from scaleplug.problem import Problem
from scaleplug.survey.objective import objective_size

# A term at natural size, over the objective. Past the first, a few bits of its round-off move the
# objective by 1e-6. The second leaves room for a better objective.
STEEP_TERM = 1e8
TAME_TERM = 1e6


def is_noise(values: Floats, sizes: Floats) -> Mask:
    return abs(values) <= NOISE * sizes


def with_tame_penalties(problem: Problem, sizes: Floats, values: Floats) -> Problem | None:
    """The problem with lower penalties where the point pays none; None if none is steep."""
    cost = problem.cost
    rests_at_zero = np.where(cost > 0, problem.lower, problem.upper) == 0
    unpaid = rests_at_zero & ~problem.discrete & is_noise(values, sizes)
    x = np.where(unpaid, 0.0, values)
    objective = objective_size(problem, sizes, x)
    if problem.hessian is not None:
        objective = float(abs(cost * x).sum() + x @ problem.hessian @ x) or objective
    if not (steep := unpaid & (abs(cost) * sizes > STEEP_TERM * objective)).any():
        return None
    return replace(
        problem, cost=np.where(steep, np.sign(cost) * TAME_TERM * objective / sizes, cost)
    )
