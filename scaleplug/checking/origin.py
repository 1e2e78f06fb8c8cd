"""Large values that lie close together, such as timestamps. Their size says nothing of a model."""

import numpy as np

from scaleplug.arrays import (
    Floats,
    Mask,
    absolute,
    entry_rows,
    group_max,
    group_median,
)
from scaleplug.checking.big_m import binding_rhs
from scaleplug.checking.residuals import nearest_rhs
from scaleplug.checking.tolerances import FINE
from scaleplug.fitting.entries import Entries
from scaleplug.problem import Problem

# At an answer, values that are this many times their distances are measured from a new origin.
FAR_AT_AN_ANSWER = 100
# Two variables have the same origin if each has this share of the largest term in one row.
LEADING_SHARE = 0.1


def origin_at_answer(problem: Problem, values: Floats) -> Floats:
    """Only the rows that hold have a say, and one alone may be near by chance.

    A miss shows no more than the solver's tolerance, and a bound may come from a cutoff.
    """
    counted = np.append(problem.row_excess(values) == 0, np.zeros(values.size, bool))
    return find_origin(problem, values, FAR_AT_AN_ANSWER, counted, least_near=2)


def find_origin(
    problem: Problem, point: Floats, ratio: float, counted: Mask, least_near: int = 1
) -> Floats:
    """A round number near `point` for each variable that is far from zero, and 0 for the others.

    Variables that lead the same rows are a group. It is far from zero if most of its `counted`
    rows and bounds lie nearer to the point than its terms over `ratio`. None counts if it binds.
    """
    matrix, m = problem.matrix, problem.shape[0]
    sizes = abs(point) * ~problem.discrete
    terms = abs(matrix.data) * sizes[matrix.indices]
    largest = group_max(entry_rows(matrix), terms, m, empty=0.0)
    distances = np.append(_row_distances(problem, point), _bound_distances(problem, point))
    shares = distances / np.append(largest, sizes)
    has_say = counted & (shares > FINE) & (shares < np.inf)
    is_near = has_say & (shares * ratio < 1)
    if not is_near.any():
        return np.zeros(point.size)

    leads = (terms > 0) & (terms >= LEADING_SHARE * largest[entry_rows(matrix)])
    count, group = Entries.of(problem, quadratic=False).where(leads).blocks()
    near = np.bincount(group, is_near)
    is_far_from_zero = (near >= least_near) & (2 * near > np.bincount(group, has_say))
    spreads = -group_median(group[is_near], -shares[is_near], count, -1.0)[group[m:]] * sizes
    moves = is_far_from_zero[group[m:]] & (sizes > 0)
    # A multiple of a power of two is subtracted from nearby data without error. It lies one step
    # short of the point, so that no shifted value is tiny by chance.
    grid = np.exp2(np.rint(np.log2(np.where(moves, spreads, 1.0))))
    return np.where(moves, (np.trunc(point / grid) - np.sign(point)) * grid, 0.0)


def _row_distances(problem: Problem, point: Floats) -> Floats:
    """How far each row is from binding, with any big-M in it switched off; 0 for mere rounding."""
    matrix, activity = problem.matrix, problem.matrix @ point
    switched = abs(binding_rhs(problem) - matrix @ (point * ~problem.integer))
    rhs = nearest_rhs(problem, activity)
    distances = np.where(np.isnan(switched), abs(rhs - activity), switched)
    is_free = np.isinf(problem.row_lower) & np.isinf(problem.row_upper)
    is_rounding = distances <= FINE * (absolute(matrix) @ abs(point) + abs(rhs))
    return np.where(is_free | is_rounding, 0.0, distances)


def _bound_distances(problem: Problem, point: Floats) -> Floats:
    """To the nearest bound that the point lies clear of. One of zero is there by default."""
    bounds = np.stack([problem.lower, problem.upper])
    distances = np.stack([point - problem.lower, problem.upper - point])
    return np.where((bounds != 0) & (distances > 0), distances, np.inf).min(axis=0)
