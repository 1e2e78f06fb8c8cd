"""How large general integers get, such as amounts in whole cents."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.problem import Problem
from scaleplug.survey.sizes import fitted_sizes

# An integer with fewer values than this is a switch or a count, and has size 1.
MANY_VALUES = 1000


def with_integer_sizes(problem: Problem, sizes: Floats) -> Floats:
    """Those with many values get the sizes that they would have as continuous variables.

    Rows keep their sizes, since the solver must still see a step of 1 in them.
    """
    wide = problem.integer & ~problem.semi & (problem.upper - problem.lower > MANY_VALUES)
    if not wide.any():
        return sizes
    as_amounts = fitted_sizes(replace(problem, integer=problem.integer & ~wide))
    return np.where(np.append(np.zeros(problem.shape[0], bool), wide), as_amounts.clip(1), sizes)
