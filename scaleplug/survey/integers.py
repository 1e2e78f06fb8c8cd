"""How large general integers get, such as amounts in whole cents, and how fine their rows are."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.steps import row_steps
from scaleplug.problem import Problem
from scaleplug.survey.sizes import fitted_sizes

# An integer with fewer values than this is a switch or a count, and has size 1.
MANY_VALUES = 1000


def with_integer_sizes(problem: Problem, sizes: Floats) -> Floats:
    """Those with many values get the sizes that they would have as continuous variables.

    A row of integers alone has the size of its step, since a miss of one step is a real one.
    """
    if not problem.integer.any():
        return sizes
    m, steps = problem.shape[0], row_steps(problem)
    sizes = np.append(np.where(steps > 0, np.minimum(steps, sizes[:m]), sizes[:m]), sizes[m:])
    wide = problem.integer & ~problem.semi & (problem.upper - problem.lower > MANY_VALUES)
    if wide.any():
        as_continuous = fitted_sizes(replace(problem, integer=problem.integer & ~wide))
        sizes[m:][wide] = as_continuous[m:][wide].clip(1)
    return sizes
