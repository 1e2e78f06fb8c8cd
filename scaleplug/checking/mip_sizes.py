"""The sizes of a MIP's rows and variables, as a solver's answer shows them."""

import numpy as np

from scaleplug.arrays import Floats, entry_rows, group_max, group_min, rows_with
from scaleplug.checking.big_m import acts_as_switch, binding_rhs
from scaleplug.checking.discrete import exact_fixed_lp
from scaleplug.checking.origin import origin_at_answer
from scaleplug.checking.sizes import continuous_entries, known_sizes, sizes_from, without_faint
from scaleplug.checking.tolerances import Tolerances
from scaleplug.problem import NEARLY_INFINITE_M, Problem


def sizes_at_answer(problem: Problem, values: Floats | None) -> Floats:
    """With no answer, the least that the data allow. A row of integers alone gets 0."""
    m, is_discrete = problem.shape[0], problem.discrete
    sizes = np.zeros(sum(problem.shape))
    if values is not None:
        values = np.clip(values, problem.lower, problem.upper)
    if not is_discrete.all():
        sizes = _continuous_sizes(problem, values)
    sizes[m:][is_discrete] = _integer_sizes(problem, values, sizes[m:])[is_discrete]
    return sizes


def _continuous_sizes(problem: Problem, values: Floats | None) -> Floats:
    """A value counts from its own origin, and not at all if it is noise or that of a switch.

    The big-M of a continuous switch then shows as one on the integers that set it.
    """
    (m, _), matrix = problem.shape, problem.matrix
    if values is not None:
        values = _without_noise(problem, values)
        if (origin := origin_at_answer(problem, values)).any():
            problem, values = problem.shifted(origin), values - origin
    known = known_sizes(problem, values)
    is_switch = acts_as_switch(problem, known[m:])
    known[np.append(rows_with(matrix, is_switch[matrix.indices]), is_switch)] = 0
    sizes = sizes_from(problem, known)
    if not sizes[m:][~problem.discrete].all():
        sizes = np.where(sizes > 0, sizes, _least_that_data_allow(problem))
    sizes[:m] *= rows_with(matrix, ~problem.discrete[matrix.indices])
    return sizes


def _without_noise(problem: Problem, values: Floats) -> Floats:
    """With integers and switches fixed, a flow of 1e-14 is noise, and a time beside an M not."""
    switches = np.where(acts_as_switch(problem, values), values, 0.0)
    fixed = exact_fixed_lp(problem, values, Tolerances()).shifted(switches)
    return np.where(problem.discrete, values, without_faint(fixed, values - switches) + switches)


def _least_that_data_allow(problem: Problem) -> Floats:
    """For blocks that are idle throughout: sizes that none of their data fall below."""
    matrix, m = problem.matrix, problem.shape[0]
    of_integer = problem.discrete[matrix.indices]
    least_step = group_min(entry_rows(matrix)[of_integer], abs(matrix.data[of_integer]), m)
    data = np.full((4, sum(problem.shape)), np.inf)
    data[:2], data[2, :m], data[3, :m] = abs(problem.bounds), abs(binding_rhs(problem)), least_step
    least = np.where(data > 0, data, np.inf).min(axis=0)
    least[problem.is_discrete_at | (least > NEARLY_INFINITE_M)] = 0
    sizes = sizes_from(problem, least)
    count, block = continuous_entries(problem).blocks()
    has_both = (least > 0) & (sizes > 0)
    return sizes * group_min(block[has_both], (least / sizes)[has_both], count, 1.0)[block]


def _integer_sizes(problem: Problem, values: Floats | None, sizes: Floats) -> Floats:
    """Each is as large as its value, or as it takes to balance the least of its rows that need it.

    Those are equalities, and the rows whose bound rules out zero.
    """
    matrix, m = problem.matrix, problem.shape[0]
    own = np.maximum(abs(np.clip(0, problem.lower, problem.upper) if values is None else values), 1)
    terms = abs(matrix.data) * np.where(problem.discrete, own, sizes)[matrix.indices]
    levels = group_max(entry_rows(matrix), terms, m, 0.0) * (problem.row_lower == problem.row_upper)
    levels = np.maximum(levels, abs(np.clip(0, problem.row_lower, problem.row_upper)))
    matches = levels[entry_rows(matrix)] / abs(matrix.data)
    needed = group_min(matrix.indices[matches > 0], matches[matches > 0], own.size, 0.0)
    return np.maximum(own, np.minimum(needed, problem.upper - problem.lower))
