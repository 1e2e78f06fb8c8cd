"""Keep scaling from pushing a number to where a solver drops it, refuses it or calls it infinite.

A number that is out there already is at least not pushed further.
"""

import numpy as np

from scaleplug.arrays import Floats, Mask, group_max
from scaleplug.fitting.entries import Anchors, Entries
from scaleplug.problem import Problem

# As log2. HiGHS drops entries of 1e-9 and refuses 1e15. A bound of 1e20 is infinite.
# CBC fails on costs of 1e19.
SMALLEST_ENTRY = -29.8
LARGEST_ENTRY = 49.8
LARGEST_BOUND = 66.0
# HiGHS kills the process on some MIPs whose big-M is near 1e14, by itself or over the coefficient
# of the variable that it limits. Neither is raised past this (1e12).
LARGEST_BIG_M = 39.8
LARGEST_COST = 59.0
# Products of a few factors must not overflow.
LARGEST_EXPONENT = 200


def made_safe(
    problem: Problem, entries: Entries, exponents: Floats, held: Mask, only_down: Mask
) -> Floats:
    """The nearest whole exponents that keep `entries` and the problem's bounds in range.

    The exponents of those that go `only_down` stay at or below zero.
    """
    count = entries.node_count
    bounds = Anchors.of(*problem.bounds)
    room = np.floor(LARGEST_BOUND - group_max(bounds.node, bounds.log, count))
    room = np.minimum(room, _room_under_big_ms(problem, entries))
    ceiling = np.where(held | only_down, 0, np.clip(room, 0, LARGEST_EXPONENT))
    floor = np.where(held, 0, -LARGEST_EXPONENT)
    exponents = np.clip(np.rint(exponents), floor, ceiling)

    lowest = np.where(entries.log < SMALLEST_ENTRY, entries.log, SMALLEST_ENTRY)
    lowest[entries.log < np.log2(1e-9)] = -np.inf
    of_integer = problem.is_discrete_at[entries.column]
    highest = np.maximum(entries.log, np.where(of_integer, LARGEST_BIG_M, LARGEST_ENTRY))
    while True:
        logs = entries.scaled(exponents)
        unsafe = entries.where((logs < lowest) | (logs > highest))
        if not unsafe.log.size:
            return exponents
        # With no scaling all is safe, so giving ground towards it must end.
        indices = unsafe.touched()
        exponents[indices] = np.trunc(exponents[indices] * 0.75)


def _room_under_big_ms(problem: Problem, entries: Entries) -> Floats:
    """The largest exponent of each variable. Its factor multiplies the big-M in `x <= M * on`."""
    count, of_integer = entries.node_count, problem.is_discrete_at[entries.column]
    if not of_integer.any():
        return np.full(count, np.inf)
    big_ms = group_max(entries.row[of_integer], entries.log[of_integer], count)
    limits = group_max(entries.column, big_ms[entries.row] - entries.log, count)
    return np.floor(LARGEST_BIG_M - limits)
