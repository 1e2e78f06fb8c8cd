"""Round-off in right-hand sides and bounds."""

import numpy as np

from scaleplug.arrays import Floats, Indices, Mask, group_max, group_median
from scaleplug.fitting.entries import Entries
from scaleplug.fitting.least_squares import OUTLIER_BITS
from scaleplug.precision import PLAIN_TOLERANCE, TINY, is_cancelled
from scaleplug.problem import Problem
from scaleplug.survey.placeholders import is_huge_and_round, is_loose
from scaleplug.survey.round_off.depth import LIKELY_DEPTH, PROVING_DEPTH, with_their_like


def crossed_by_round_off(problem: Problem) -> Mask:
    lower, upper = problem.bounds
    return (lower > upper) & (lower - upper <= TINY * abs(upper))


def is_negligible_as_written(sizes: Floats) -> Mask:
    """Which magnitudes the solvers take for zero, or are plainly what a cancellation left.

    Of sums of 1e12 joules that is 1.2207e-4, which the solvers would take for a demand.
    """
    return (sizes < PLAIN_TOLERANCE) | is_cancelled(sizes)


def round_off_bounds(problem: Problem, entries: Entries, exponents: Floats, shift: Floats) -> Mask:
    """Round-off can be most of a block's bounds, so each is measured against the largest ones."""
    bounds = abs(problem.bounds)
    is_given, logs = (bounds > 0) & (bounds < np.inf), np.log2(bounds) + exponents
    # The right-hand side of a row in a small unit is as small as its coefficients.
    units = np.exp2(group_max(entries.row, entries.log, entries.node_count, empty=0.0))
    units = np.where(units < PLAIN_TOLERANCE, units, 1)
    is_small = is_negligible_as_written(bounds / units)
    spans_enough = is_given.any() and np.ptp(logs[is_given]) > -PROVING_DEPTH
    if not spans_enough and not (is_given & is_small).any():
        return np.zeros(bounds.shape, bool)

    _, block = entries.blocks()
    is_data, allows_zero = is_given & ~problem.is_discrete_at, is_loose(problem)
    below_demands = _depths_below(logs, is_data & ~allows_zero, block)
    # A limit may stand for "none", so it only shows up what is negligible as written too.
    is_placeholder = allows_zero & is_huge_and_round(bounds)
    below_limits = np.minimum(_depths_below(logs, is_data & ~is_placeholder, block), logs)
    depths = np.fmin(below_demands, np.where(is_small, below_limits, np.inf))

    has_fixed_depth = depths < LIKELY_DEPTH
    depths = np.where(is_small & ~has_fixed_depth, logs + shift, depths)
    is_proven = (depths < PROVING_DEPTH) & (has_fixed_depth | (bounds < TINY * units))
    # A row with no variable has nothing to be measured against.
    depths[is_small & problem.is_constant_at] = -np.inf
    return with_their_like(bounds / units, depths, is_given, is_proven)


def _depths_below(logs: Floats, is_data: Mask, block: Indices) -> Floats:
    """How far each bound lies below the median of the largest data in its block."""
    blocks, count = np.broadcast_to(block, logs.shape), block.max(initial=-1) + 1
    largest = group_max(blocks[is_data], logs[is_data], count)[blocks]
    is_large = is_data & (logs > largest - OUTLIER_BITS)
    return logs - group_median(blocks[is_large], logs[is_large], count, -np.inf)[blocks]
