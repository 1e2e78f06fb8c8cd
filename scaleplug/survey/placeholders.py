"""Finite bounds and right-hand sides, such as 1e12, that stand for "none"."""

import numpy as np

from scaleplug.arrays import Floats, Mask, absolute
from scaleplug.problem import Problem

# A vertex on a bound this many natural sizes away has lost the digits that the solver needs.
FAR = 2.0**20
# From this size on, a power of ten is more likely to stand for "none" than to be data.
HUGE = 1e7
# A size that has been through a logarithm is off by less than this share.
SAME_SIZE = 1e-12


def is_loose(problem: Problem) -> Mask:
    """Which bounds allow zero. Any other forces a size, and so is no placeholder."""
    lower, upper = problem.bounds
    return np.stack([lower < 0, upper > 0]) & (lower != upper)


def is_round(sizes: Floats) -> Mask:
    """Which of these magnitudes are a power of ten, or a row of nines just below one."""
    decades = np.log10(sizes.clip(1e-300, 1e300))
    return abs(decades - np.rint(decades)) < 1e-4


def is_huge_and_round(sizes: Floats) -> Mask:
    return is_round(sizes) & (sizes > 0.99 * HUGE) & (sizes < np.inf)


def looks_like_no_limit(problem: Problem, sizes: Floats) -> Mask:
    """Which of these magnitudes are written like "no limit", and so must not steer a fit.

    Beside the huge and round, that is the largest limit if it is repeated, as 2147483647 would be.
    It may as well be a real capacity, so nothing but its weight rests on this.
    """
    if not (sizes > 0.99 * HUGE).any():
        return np.zeros(sizes.shape, bool)
    limits = abs(problem.bounds)[huge_limits(problem)]
    top = limits[limits == limits.max(initial=0)]
    return is_huge_and_round(sizes) | (top.size > 1 and np.isclose(sizes, top[0], SAME_SIZE, 0))


def huge_limits(problem: Problem) -> Mask:
    """The bounds that could be placeholders, for all that their numbers tell."""
    bounds = abs(problem.bounds)
    return is_loose(problem) & (bounds > HUGE) & (bounds < np.inf) & _may_be_placeholder(problem)


def find_placeholders(problem: Problem, sizes: Floats) -> Mask:
    """The loose bounds that are far away; or the huge round ones, if there are no other bounds."""
    bounds = abs(problem.bounds)
    given, loose = (bounds > 0) & (bounds < np.inf), is_loose(problem)
    suspect = loose & is_huge_and_round(bounds)
    far = given & loose & (bounds > FAR * sizes)
    found = far if (given & ~suspect).any() else far | suspect
    return found & _may_be_placeholder(problem)


def _may_be_placeholder(problem: Problem) -> Mask:
    """Not the right-hand side of a row with an integer, which may be one half of a big-M."""
    has_integer = absolute(problem.matrix) @ problem.integer.astype(float) > 0
    return ~np.concatenate([has_integer, problem.semi])
