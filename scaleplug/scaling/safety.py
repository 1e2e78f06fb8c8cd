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
LARGEST_COST = 59.0
# HiGHS and CBC take no notice of an entry this small, whatever their options.
UNSEEN = 1e-12
# Products of a few factors must not overflow.
LARGEST_EXPONENT = 200


def made_safe(
    problem: Problem, entries: Entries, exponents: Floats, held: Mask, only_down: Mask
) -> Floats:
    """The nearest whole exponents that keep `entries` and the problem's bounds in range.

    The exponents of the `only_down` nodes stay at or below zero.
    """
    count = entries.node_count
    bounds = Anchors.of(*problem.sides)
    room = np.floor(LARGEST_BOUND - group_max(bounds.node, bounds.log, count))
    ceiling = np.where(held | only_down, 0, np.clip(room, 0, LARGEST_EXPONENT))
    floor = np.where(held, 0, -LARGEST_EXPONENT)
    exponents = np.clip(np.rint(exponents), floor, ceiling)

    lowest = np.where(entries.log < SMALLEST_ENTRY, entries.log, SMALLEST_ENTRY)
    lowest[entries.log < np.log2(1e-9)] = -np.inf
    highest = np.maximum(entries.log, LARGEST_ENTRY)
    while True:
        logs = entries.scaled(exponents)
        unsafe = entries.where((logs < lowest) | (logs > highest))
        if not unsafe.log.size:
            return exponents
        # With no scaling all is safe, so giving ground towards it must end.
        nodes = unsafe.touched()
        exponents[nodes] = np.trunc(exponents[nodes] * 0.75)
