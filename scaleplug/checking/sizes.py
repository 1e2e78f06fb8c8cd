"""The sizes that an answer gives to every row and variable, the idle ones included."""

import numpy as np

from scaleplug.arrays import Floats, entry_rows, group_max, group_min, rows_with
from scaleplug.checking.big_m import acts_as_switch, binding_sides
from scaleplug.checking.noise import without_noise
from scaleplug.checking.origin import origin_at_answer
from scaleplug.checking.tolerances import Tolerances
from scaleplug.fitting.entries import Anchors, Entries
from scaleplug.fitting.least_squares import ANCHOR_WEIGHT, OUTLIER_BITS, OUTLIER_WEIGHT, fit
from scaleplug.problem import NEARLY_ENDLESS, Problem
from scaleplug.solution import Solution, Status

# A value that shows at this tolerance is no noise, even in an interior point.
COARSE = Tolerances(1e-3, is_given=True)


def sizes_at_answer(problem: Problem, values: Floats | None) -> Floats:
    """The sizes of a MIP's rows and variables. With no answer, those that its data allow.

    A value counts from its own origin. That of a continuous switch does not count at all, so that
    its big-M shows as one on the integers that set it. A row of integers alone gets 0.
    """
    if values is not None:
        values = np.clip(values, problem.lower, problem.upper)
        if (origin := origin_at_answer(problem, values)).any():
            problem, values = problem.shifted(origin), values - origin
    m = problem.shape[0]
    sizes = np.zeros(sum(problem.shape))
    if not problem.discrete.all():
        known = _known_sizes(problem, values)
        is_switch = acts_as_switch(problem, known[m:])
        known[
            np.append(rows_with(problem.matrix, is_switch[problem.matrix.indices]), is_switch)
        ] = 0
        sizes = _fitted(problem, known)
        if not sizes[m:][~problem.discrete].all():
            sizes = np.where(sizes > 0, sizes, _least_that_data_allow(problem))
    sizes[m:][problem.discrete] = _integer_sizes(problem, values, sizes[m:])[problem.discrete]
    return sizes


def measured_sizes(problem: Problem, values: Floats | None) -> Floats:
    """A Curtis-Reid fit that is anchored at the values, and at the sides that rule out zero.

    No limit that the answer is far from has a say. A row or variable that no anchor reaches gets 0,
    and so does a discrete variable.
    """
    return _fitted(problem, _known_sizes(problem, values))


def _known_sizes(problem: Problem, values: Floats | None) -> Floats:
    m, matrix = problem.shape[0], problem.matrix
    known = np.clip(0, *problem.sides) * ~problem.discrete_nodes
    known[:m] *= ~rows_with(matrix, problem.discrete[matrix.indices])
    if values is not None:
        clear = without_noise(problem, Solution(Status.OPTIMAL, values), COARSE).values
        assert clear is not None
        known[m:] = np.where((clear != 0) & ~problem.discrete, clear, known[m:])
    return known


def _least_that_data_allow(problem: Problem) -> Floats:
    """For blocks that are idle throughout: sizes that none of their data fall below."""
    matrix, m = problem.matrix, problem.shape[0]
    of_integer = problem.discrete[matrix.indices]
    least_step = group_min(entry_rows(matrix)[of_integer], abs(matrix.data[of_integer]), m)
    data = np.full((4, sum(problem.shape)), np.inf)
    data[:2], data[2, :m], data[3, :m] = abs(problem.sides), abs(binding_sides(problem)), least_step
    least = np.where(data > 0, data, np.inf).min(axis=0)
    least[problem.discrete_nodes | (least > NEARLY_ENDLESS)] = 0
    sizes = _fitted(problem, least)
    count, block = _continuous_entries(problem).blocks()
    has_both = (least > 0) & (sizes > 0)
    return sizes * group_min(block[has_both], (least / sizes)[has_both], count, 1.0)[block]


def _integer_sizes(problem: Problem, values: Floats | None, sizes: Floats) -> Floats:
    """Each is as large as its value, or as it takes to balance the least of its rows that need it.

    Those are equalities, and the rows whose side rules out zero.
    """
    matrix, m = problem.matrix, problem.shape[0]
    own = np.maximum(abs(np.clip(0, problem.lower, problem.upper) if values is None else values), 1)
    terms = abs(matrix.data) * np.where(problem.discrete, own, sizes)[matrix.indices]
    levels = group_max(entry_rows(matrix), terms, m, 0.0) * (problem.row_lower == problem.row_upper)
    levels = np.maximum(levels, abs(np.clip(0, problem.row_lower, problem.row_upper)))
    matches = levels[entry_rows(matrix)] / abs(matrix.data)
    needed = group_min(matrix.indices[matches > 0], matches[matches > 0], own.size, 0.0)
    return np.maximum(own, np.minimum(needed, problem.upper - problem.lower))


def _continuous_entries(problem: Problem) -> Entries:
    entries = Entries.of(problem, quadratic=False)
    is_bounded = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
    return entries.where(~problem.discrete_nodes[entries.column] & is_bounded[entries.row])


def _fitted(problem: Problem, known: Floats) -> Floats:
    anchors, entries = Anchors.of(known), _continuous_entries(problem)
    count, block = entries.blocks()
    unreached = np.bincount(block[anchors.node], minlength=count)[block] == 0
    entries = entries.where(~unreached[entries.row])

    weights = np.ones(entries.log.size), np.full(anchors.log.size, ANCHOR_WEIGHT)
    exponents = fit(entries, weights[0], anchors, weights[1], np.zeros(known.size), unreached)
    # A tiny entry would make its variable look large, and so would a value on a huge bound.
    outliers = entries.scaled(exponents) < -OUTLIER_BITS, anchors.scaled(exponents) > OUTLIER_BITS
    if any(each.any() for each in outliers):
        weights[0][outliers[0]], weights[1][outliers[1]] = OUTLIER_WEIGHT, OUTLIER_WEIGHT
        exponents = fit(entries, weights[0], anchors, weights[1], exponents, unreached)
    return np.where(unreached, 0.0, np.exp2(-np.rint(exponents).clip(-500, 500)))
