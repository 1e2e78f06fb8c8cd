"""The sizes that an answer gives to every row and variable, the idle ones included."""

import numpy as np

from scaleplug.arrays import Floats, Mask, group_max, rows_with
from scaleplug.checking.noise import without_noise
from scaleplug.checking.tolerances import Tolerances
from scaleplug.fitting.entries import Anchors, Entries
from scaleplug.fitting.least_squares import ANCHOR_WEIGHT, OUTLIER_BITS, OUTLIER_WEIGHT, fit
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

# A value that shows at this tolerance is no noise, even in an interior point.
COARSE = Tolerances(1e-3, is_given=True)


def measured_sizes(problem: Problem, values: Floats | None) -> Floats:
    """A Curtis-Reid fit that is anchored at the values, and at the bounds that rule out zero.

    No limit that the answer is far from has a say. A row or variable that no anchor reaches gets 0,
    and so does a discrete variable.
    """
    clear = None if values is None else without_faint(problem, values)
    return sizes_from(problem, known_sizes(problem, clear))


def without_faint(problem: Problem, values: Floats) -> Floats:
    """With zero for each value that may be noise, even that of an interior point."""
    clear = without_noise(problem, Solution(Status.OPTIMAL, values), COARSE).values
    assert clear is not None
    return clear


def known_sizes(problem: Problem, values: Floats | None) -> Floats:
    """For each row and variable: its value, or a bound that rules out zero; else 0."""
    m, matrix = problem.shape[0], problem.matrix
    known = np.clip(0, *problem.bounds) * ~problem.is_discrete_at
    known[:m] *= ~rows_with(matrix, problem.discrete[matrix.indices])
    if values is not None:
        known[m:] = np.where((values != 0) & ~problem.discrete, values, known[m:])
    return known


def continuous_entries(problem: Problem) -> Entries:
    entries = Entries.of(problem, quadratic=False)
    is_bounded = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
    return entries.where(~problem.is_discrete_at[entries.column] & is_bounded[entries.row])


def sizes_from(problem: Problem, known: Floats) -> Floats:
    """The fit itself. `known` has a size for each row and variable, or 0."""
    anchors, entries = Anchors.of(known), continuous_entries(problem)
    count, block = entries.blocks()
    unreached = np.bincount(block[anchors.node], minlength=count)[block] == 0
    entries = entries.where(~unreached[entries.row])

    weights = (
        np.where(_are_faint(entries), OUTLIER_WEIGHT, 1.0),
        np.full(anchors.log.size, ANCHOR_WEIGHT),
    )
    exponents = fit(entries, weights[0], anchors, weights[1], np.zeros(known.size), unreached)
    # A tiny entry would make its variable look large, and so would a value on a huge bound.
    outliers = entries.scaled(exponents) < -OUTLIER_BITS, anchors.scaled(exponents) > OUTLIER_BITS
    if any(each.any() for each in outliers):
        weights[0][outliers[0]], weights[1][outliers[1]] = OUTLIER_WEIGHT, OUTLIER_WEIGHT
        exponents = fit(entries, weights[0], anchors, weights[1], exponents, unreached)
    return np.where(unreached, 0.0, np.exp2(-np.rint(exponents).clip(-500, 500)))


def _are_faint(entries: Entries) -> Mask:
    """The entries that are far below the largest of both their row and their column.

    The fit finds a few outliers by itself. But in a pruned network, or in the inverse of a matrix,
    they are so many that they drag every size along. One that is real fits the others anyway.
    """
    ends = entries.row, entries.column
    largest = [group_max(nodes, entries.log, entries.node_count)[nodes] for nodes in ends]
    return entries.log < np.minimum(*largest) - OUTLIER_BITS
