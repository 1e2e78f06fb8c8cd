"""A survey for an LP whose numbers have moved a little since the last one, with no new fit."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask, has_same_pattern
from scaleplug.fitting.least_squares import OUTLIER_BITS
from scaleplug.problem import Problem
from scaleplug.survey import Survey
from scaleplug.survey.round_off.costs import round_off_costs

# A number that has moved by no more than this factor cannot move a natural size by more.
DRIFT = 4


def carried_over(survey: Survey, problem: Problem) -> Survey | None:
    """None unless the natural sizes still fit, so that no new number can be round-off.

    A MIP's verdict leans on the sizes more than an LP's, and a well-scaled model needs no fit.
    """
    old = survey.written
    if (
        survey.is_well_scaled
        or survey.round_off.count
        or any(each.is_mip or each.hessian is not None for each in (old, problem))
        or not has_same_pattern(old.matrix, problem.matrix)
        or not (old.matrix is problem.matrix or _near(old.matrix.data, problem.matrix.data).all())
    ):
        return None
    moved = old.bounds != problem.bounds
    before, now = old.bounds[moved], problem.bounds[moved]
    sizes = np.broadcast_to(survey.sizes, moved.shape)[moved]
    is_natural = (now == 0) | (abs(np.log2(abs(now) / sizes)) <= OUTLIER_BITS / 2)
    if not (_near(before, now) | is_natural).all() or np.greater(*problem.bounds).any():
        return None
    has_new_costs = not np.array_equal(old.cost, problem.cost)
    if has_new_costs and round_off_costs(problem, survey.variable_sizes).any():
        return None
    return replace(survey, written=problem, problem=problem, is_carried_over=True)


def _near(before: Floats, now: Floats) -> Mask:
    ratio = now / before
    return (ratio >= 1 / DRIFT) & (ratio <= DRIFT)
