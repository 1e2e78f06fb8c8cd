"""Finite bounds and right-hand sides, such as 1e12, that stand for "none"."""

import numpy as np

from scaleplug.arrays import Floats, Mask, absolute
from scaleplug.problem import Problem

# A vertex on a side this many natural sizes away has lost the digits that the solver needs.
FAR = 2.0**20
# From this size on, a power of ten is more likely to stand for "none" than to be data.
HUGE = 1e7


def is_loose(problem: Problem) -> Mask:
    """Which sides allow zero. Any other forces a size on its node, and so is no stand-in."""
    lower, upper = problem.sides
    return np.stack([lower < 0, upper > 0]) & (lower != upper)


def is_round(sizes: Floats) -> Mask:
    """Which of these magnitudes are a power of ten, or a row of nines just below one."""
    decades = np.log10(sizes.clip(1e-300, 1e300))
    return abs(decades - np.rint(decades)) < 1e-4


def is_huge_and_round(sizes: Floats) -> Mask:
    return is_round(sizes) & (sizes > 0.99 * HUGE) & (sizes < np.inf)


def find_stand_ins(problem: Problem, sizes: Floats) -> Mask:
    """The loose sides that are far away; or the huge round ones, if there are no other sides.

    A row with an integer has none, since its side may be one half of a big M.
    """
    sides = abs(problem.sides)
    given, loose = (sides > 0) & (sides < np.inf), is_loose(problem)
    suspect = loose & is_huge_and_round(sides)
    far = given & loose & (sides > FAR * sizes)
    has_integer = absolute(problem.matrix) @ problem.integer.astype(float) > 0
    found = far if (given & ~suspect).any() else far | suspect
    return found & ~np.concatenate([has_integer, problem.semi])
