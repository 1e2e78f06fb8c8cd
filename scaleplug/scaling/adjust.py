"""Adjusting the automatic fit where least squares has nothing to say, or suits no solver."""

import numpy as np

from scaleplug.arrays import (
    Floats,
    Mask,
    entry_rows,
    group_max,
    group_min,
    lower_quartile,
)
from scaleplug.problem import Problem
from scaleplug.scaling.entries import Anchors, Entries
from scaleplug.scaling.robust_fit import OUTLIER_BITS
from scaleplug.scaling.safety import SMALLEST_ENTRY

# As log2: how large a row's entries may get to save a small one, how far up a block may go to save
# a small right-hand side, and how large the entries of a row of integers may get.
LIFTED_ENTRY = 20
LIFTED_BLOCK = 10
WIDEST_ROW = 40


def level_by_cost(
    problem: Problem, entries: Entries, anchors: Anchors, exponents: Floats, held: Mask
) -> Floats:
    """A block with no size of its own is placed so that its costs match the others'."""
    movable, block = entries.movable_blocks(held)
    movable[block[anchors.node]] = False
    m = entries.row_count
    priced = np.flatnonzero(problem.cost) + m
    logs = np.log2(abs(problem.cost[priced - m])) - exponents[priced]
    loose = movable[block[priced]]
    if not loose.any():
        return exponents
    own = group_min(block[priced[loose]], logs[loose], movable.size)
    shift = own - lower_quartile(logs[~loose], lower_quartile(logs, 0.0))
    return exponents + np.where(np.isfinite(shift), shift, 0)[block]


def place_idle_rows(
    problem: Problem, everything: Entries, fitted: Entries, exponents: Floats, held: Mask
) -> Floats:
    """Rows with no say in the fit, those of integers alone above all, are scaled one by one.

    Whole coefficients stay whole and a step between activities stays at least 1, which solvers
    exploit. In other rows the smallest entry is brought near 1.
    """
    m, count = everything.row_count, everything.node_count
    idle = everything.is_row & everything.touched() & ~fitted.touched() & ~held
    if not idle.any():
        return exponents
    exponents = np.where(idle, 0, exponents)
    logs = everything.scaled(exponents)
    top = group_max(everything.row, logs, count, empty=0.0)
    bottom = group_min(everything.row, logs, count, empty=0.0)
    wanted = -np.floor(np.maximum(bottom, top - WIDEST_ROW))

    matrix = problem.matrix
    sizes, rows = abs(matrix.data), entry_rows(matrix)
    whole = (sizes == np.rint(sizes)) & (sizes < 2.0**53) & problem.integer[matrix.indices]
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if filled.size:
        divisors = np.gcd.reduceat(
            np.where(whole, sizes, 1).astype(np.int64), matrix.indptr[filled]
        )
        all_whole = np.bincount(rows[~whole], minlength=m)[filled] == 0
        step = np.where(divisors > 1024, -np.floor(np.log2(divisors)), 0)
        fits = all_whole & (top[filled] + step < WIDEST_ROW)
        wanted[filled[fits]] = step[fits]
    return np.where(idle, wanted, exponents)


def lift_small_sides(
    entries: Entries, anchors: Anchors, trusted: Mask, exponents: Floats, held: Mask
) -> Floats:
    """Raise a block in which the fit leaves real right-hand sides near the solver's tolerance."""
    sizes = anchors.scaled(exponents)
    small = trusted & (sizes < -OUTLIER_BITS) & (sizes > -2.5 * OUTLIER_BITS)
    if not small.any():
        return np.zeros(exponents.size)
    movable, block = entries.movable_blocks(held)
    least = group_min(block[anchors.node[small]], sizes[small], movable.size)
    return np.where(movable, np.ceil(-OUTLIER_BITS - least).clip(0, LIFTED_BLOCK), 0.0)[block]


def lift_small_entries(entries: Entries, exponents: Floats) -> Floats:
    """Raise a row whose smallest real entry the solver would drop, as far as its largest allows."""
    logs = entries.scaled(exponents)
    if not logs.size or logs.min() >= SMALLEST_ENTRY:
        return exponents
    rise = np.ceil(SMALLEST_ENTRY - group_min(entries.row, logs, entries.node_count))
    room = np.floor(LIFTED_ENTRY - group_max(entries.row, logs, entries.node_count))
    # With its options at their limit, HiGHS sees another 9 bits.
    return exponents + np.where(rise <= room + 9, np.minimum(rise, room).clip(0), 0)
