"""The natural size of each row and variable: a Curtis-Reid fit that outliers cannot steer.

Sizes are sought at which every term is as large as its row. Right-hand sides and bounds take part
as weak anchors, which set the level of each block and keep a long chain from drifting. Whatever
lies far from the fit loses its weight. All logarithms are to base 2.
"""

import numpy as np

from scaleplug.arrays import Floats, Mask, group_max, group_min, upper_median
from scaleplug.fitting.entries import LINEAR, Anchors, Entries
from scaleplug.fitting.least_squares import ANCHOR_WEIGHT, OUTLIER_BITS, OUTLIER_WEIGHT, fit
from scaleplug.problem import Problem
from scaleplug.survey.anchors import anchors_of
from scaleplug.survey.placeholders import HUGE, is_huge_and_round, is_round, looks_like_no_limit

# The size where the data suggest none, and the one that scaling aims at: far above the
# solvers' tolerances, and far below where their sums lose digits.
TYPICAL_SIZE = 16.0
# In the first fit, for what may be a big-M or a placeholder. Those would outvote the data.
DOUBTFUL_WEIGHT = 1e-3
# An entry this far below the typical one as written starts as an outlier, until a fit clears it.
SUSPECT_BITS = 30
# Round-off in a sum of doubles is at least this far below its terms (7e-15).
ROUND_OFF_BITS = 47
MOST_FITS = 5


def fitted_sizes(problem: Problem, held: Mask | None = None) -> Floats:
    """The size of each row, then of each variable. Those that are `held` have the typical one.

    A discrete variable has size 1. Its coefficients act as right-hand sides, so a big-M is an
    outlier like any placeholder, and cannot drag its partners.
    """
    discrete = problem.is_discrete_at
    held = discrete if held is None else held | discrete
    everything = Entries.of(problem)
    entries = everything.where(shapes_sizes(problem, everything))
    anchors = anchors_of(problem, entries)
    start = np.where(discrete, 0, -np.log2(TYPICAL_SIZE))
    has_rhs = entries.is_row & ~everything.where(discrete[everything.column]).touched()
    is_no_limit = looks_like_no_limit(problem, np.exp2(anchors.log))
    has_integer = entries.is_row & ~has_rhs
    weights = _first_weights(problem, anchors, is_no_limit, has_integer[anchors.node])
    exponents = _robust_fit(entries, anchors, weights, has_rhs, start, held)
    # A row outside the fit, such as one of integers alone, is as large as its least term.
    idle = everything.is_row & everything.touched() & ~entries.touched() & ~held
    if idle.any():
        exponents -= np.where(
            idle, group_min(everything.row, everything.scaled(exponents), idle.size), 0
        )
    unplaced = ~entries.touched() & ~held
    unplaced[anchors.node] = False
    exponents = _by_curvature(problem, exponents, unplaced)
    return np.exp2(-np.rint(exponents).clip(-500, 500))


def _by_curvature(problem: Problem, exponents: Floats, unplaced: Mask) -> Floats:
    """A variable that is in the objective alone gets the size at which its square is typical."""
    if problem.hessian is None:
        return exponents
    curvature = np.append(np.zeros(problem.shape[0]), abs(problem.hessian.diagonal()))
    curved, logs = curvature > 0, np.log2(curvature)
    typical = upper_median((logs - 2 * exponents)[curved & ~unplaced], 0)
    return np.where(curved & unplaced, (logs - typical) / 2, exponents)


def shapes_sizes(problem: Problem, entries: Entries) -> Mask:
    """The entries in the fit: not those of free rows, nor linear ones of discrete variables."""
    free = np.isinf(problem.row_lower) & np.isinf(problem.row_upper)
    discrete = problem.is_discrete_at[entries.column] & (entries.partner == LINEAR)
    return ~free[entries.row] & ~discrete


def suspects(entries: Entries) -> Mask:
    """The entries that are tiny as written: beside the median one, and beside their own row.

    A row that is tiny throughout is in a small unit, and so is a variable with several of them.
    """
    if not (tiny := tiny_entries(entries)).any():
        return tiny
    count, log = entries.node_count, entries.log
    largest = np.maximum(*(group_max(ends, log, count) for ends in (entries.row, entries.column)))
    is_alone = np.bincount(entries.column, minlength=count)[entries.column] == 1
    stands_out = (log < largest[entries.column] - OUTLIER_BITS) | is_alone
    return tiny & stands_out & (log < largest[entries.row] - OUTLIER_BITS)


def tiny_entries(entries: Entries) -> Mask:
    """Fading weights can be the majority, so the median row's largest counts too, up to 1."""
    if not entries.log.size or np.ptp(entries.log) < SUSPECT_BITS:
        return np.zeros(entries.log.size, bool)
    largest = group_max(entries.row, entries.log, entries.row_count)
    leading = min(upper_median(largest[largest > -np.inf], 0), 0)
    return entries.log < max(upper_median(entries.log, 0), leading) - SUSPECT_BITS


def _robust_fit(
    entries: Entries,
    anchors: Anchors,
    first: Floats,
    has_rhs: Mask,
    start: Floats,
    held: Mask,
) -> Floats:
    """The sizes as written give the first guess at the outliers, and each fit the next."""
    weights = _entry_weights(suspects(entries)), first
    exponents = fit(entries, weights[0], anchors, weights[1], start, held)

    outlying = _first_outliers(entries, anchors, has_rhs, exponents)
    for _ in range(MOST_FITS):
        new = (
            _entry_weights(entries.scaled(exponents) < -OUTLIER_BITS),
            ANCHOR_WEIGHT * np.where(outlying, OUTLIER_WEIGHT, 1.0),
        )
        if all(map(np.array_equal, weights, new)):
            break
        weights = new
        exponents = fit(entries, weights[0], anchors, weights[1], exponents, held)
        outlying = abs(anchors.scaled(exponents)) > OUTLIER_BITS
    return exponents


def _first_outliers(entries: Entries, anchors: Anchors, has_rhs: Mask, exponents: Floats) -> Mask:
    """With no right-hand side in a block, big-Ms and placeholders can be most: the least leads."""
    sizes = anchors.scaled(exponents)
    if not (far := abs(sizes) > OUTLIER_BITS).any():
        return far
    count, block = entries.blocks()
    groups, is_data = block[anchors.node], sizes > -ROUND_OFF_BITS
    least = group_min(groups[is_data], sizes[is_data], count)[groups]
    by_least = ~is_data | (sizes > np.minimum(least + 1.5 * OUTLIER_BITS, OUTLIER_BITS))
    return np.where(np.isin(groups, groups[has_rhs[anchors.node]]), far, by_least)


def _entry_weights(is_outlier: Mask) -> Floats:
    return np.where(is_outlier, OUTLIER_WEIGHT, 1.0)


def _first_weights(problem: Problem, anchors: Anchors, huge: Mask, is_switched: Mask) -> Floats:
    """Little weight for what may be a big-M, a placeholder or round-off."""
    sizes = np.exp2(anchors.log)
    weights = np.where(huge, HUGE / sizes, 1)
    is_doubtful = is_switched
    if huge.any():  # In other units, the same placeholder is a smaller power of ten.
        is_forcing = np.log2(abs(np.clip(0, *problem.bounds)))[anchors.node] == anchors.log
        is_doubtful = is_switched | (is_round(sizes) & ~is_forcing)
    weights[is_doubtful] *= DOUBTFUL_WEIGHT
    largest = anchors.log[~is_huge_and_round(sizes)].max(initial=-np.inf)
    weights[anchors.log < min(largest - ROUND_OFF_BITS, -OUTLIER_BITS)] = 0
    return ANCHOR_WEIGHT * np.maximum(weights, OUTLIER_WEIGHT)
