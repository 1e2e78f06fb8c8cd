"""Factors for the rows outside the fit: above all, those of integers alone."""

import numpy as np

from scaleplug.arrays import Floats, group_min
from scaleplug.checking.steps import row_steps
from scaleplug.fitting.entries import Entries
from scaleplug.problem import Problem

# A common divisor up to this is left in, so that an ordinary row of whole numbers stays as it is.
SMALL_DIVISOR = 1024


def integer_row_exponents(problem: Problem, entries: Entries, exponents: Floats) -> Floats:
    """For each row, the exponent that brings its smallest entry near 1.

    A row of whole numbers keeps a step of at least 1 between its activities, which solvers exploit.
    """
    m = entries.row_count
    logs = entries.scaled(np.where(entries.is_row, 0, exponents))
    wanted = -np.floor(group_min(entries.row, logs, m, empty=0.0))
    steps = row_steps(problem, decimals=0)
    to_one = np.where(steps > SMALL_DIVISOR, -np.floor(np.log2(steps.clip(1))), 0)
    return np.where(steps > 0, to_one, wanted)
