"""Whether to believe a solver's bound on a MIP, or its word that there is no point.

No certificate comes with either. But a solver errs where its fixed tolerances cannot resolve the
numbers, and that shows in the model that it was given and the answer that it gave.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from scaleplug.arrays import (
    Floats,
    Mask,
    entry_rows,
    group_max,
    group_min,
    magnitudes,
    upper_median,
)
from scaleplug.checking.big_m import BIG, HUGE, m_ratios
from scaleplug.checking.gap import AskedGap, error_of_counts
from scaleplug.checking.mip_sizes import sizes_at_answer
from scaleplug.checking.steps import UNSEEN_STEP, whole_step
from scaleplug.checking.tolerances import TOLERANCE
from scaleplug.precision import PLAIN_TOLERANCE, ROUNDING
from scaleplug.problem import Problem

# HiGHS and CBC take no notice of a coefficient this small, whatever their options.
UNSEEN = 1e-12
# Smaller rows and variables are lost in the solvers' tolerances: any one, and the median one.
LEAST_SIZE, LEAST_USUAL_SIZE = 1e-4, 1e-3
# The rounding of larger ones nears those tolerances: the usual ones, and tight ones. HiGHS 1.13
# gives false bounds from 1e7 on.
LARGEST_SIZE, LARGEST_SIZE_IF_TIGHT = 3e6, 1e5
# A hundred times the solvers' tolerance on reduced costs.
LEAST_MEAN_COST = 1e-5
# With a cost past this, a solver can call a feasible model infeasible.
LARGEST_COST = 1e15
# The ratio of an unpaid term to the objective. At 1e6, HiGHS gives a false bound on about one
# small dispatch model in 150.
STEEP_TERM = 1e5
# As a share of its size: what the rounding of a network's large flows can leave on an idle arc.
NOISE = 1e-11


class Doubt(Enum):
    BIG_M = "a big-M is so large that the solver may have missed a point"
    SIZES = "as scaled, the model's numbers are too far from 1 for the solver's tolerances"
    DROPPED = "as scaled, some coefficients are too small for the solver"
    LARGE_COSTS = "as scaled, some costs are too large for the solver"
    STEEP_PENALTY = "the round-off of a penalty is larger than the other costs"
    SMALL_OBJECTIVE = "as scaled, the objective is too small for the solver's tolerances"
    SMALL_STEP = "as scaled, a step of the objective is too small for the solver's tolerances"
    LARGE_COUNTS = "the integers are too large for the solver's tolerances to resolve the gap"
    LAST_STEP = "a step of the objective is too fine, beside its size, for the solver to resolve"


@dataclass(frozen=True)
class Belief:
    """No point has an objective below `bound`. `doubt` says why that is less than was claimed."""

    bound: float
    doubt: Doubt | None = None


@dataclass(frozen=True)
class Conditions:
    """How the solver was run."""

    asked: AskedGap
    # The least difference between two objectives that it tells apart.
    resolution: float
    # The value of an integer from which its bound is no longer exact.
    large_count: float
    has_tight_tolerances: bool


def believe(given: Problem, x: Floats | None, bound: float, conditions: Conditions) -> Belief:
    """`x` is the answer, and `bound` is infinite for "infeasible". All is in the solver's units."""
    if not given.matrix.nnz:
        return Belief(bound)
    sizes = sizes_at_answer(given, x)
    variable_sizes = sizes[given.shape[0] :]
    if doubt := _doubt_in_rows(given, x, sizes, conditions.has_tight_tolerances):
        return Belief(-np.inf, doubt)
    if x is None or bound == np.inf:
        if abs(given.cost).max() > LARGEST_COST:
            return Belief(-np.inf, Doubt.LARGE_COSTS)
        return Belief(bound)
    if not given.cost.any():
        return Belief(bound)
    if doubt := _doubt_in_objective(given, x, variable_sizes, conditions):
        return Belief(-np.inf, doubt)
    return _resolved(given, x, bound, conditions)


def _doubt_in_rows(
    given: Problem, x: Floats | None, sizes: Floats, has_tight_tolerances: bool
) -> Doubt | None:
    matrix, m = given.matrix, given.shape[0]
    if (m_ratios(given, sizes[m:]) > (HUGE if has_tight_tolerances else BIG)).any():
        return Doubt.BIG_M

    rows, coefficients = entry_rows(matrix), abs(matrix.data)
    terms = coefficients * sizes[m + matrix.indices]
    matters = terms > TOLERANCE * group_max(rows, terms, m)[rows]
    matters &= (given.lower < given.upper)[matrix.indices]
    if (matters & (coefficients <= UNSEEN)).any():
        return Doubt.DROPPED

    # A row of integers alone has no size but that of its least coefficient.
    row_sizes = np.where(sizes[:m] > 0, sizes[:m], group_min(rows[matters], terms[matters], m, 0))
    in_a_row = np.bincount(matrix.indices, minlength=given.shape[1]) > 0
    measured = magnitudes(row_sizes, sizes[m:][in_a_row & ~given.integer])
    is_too_small = (measured < LEAST_SIZE).any() or upper_median(measured, 1.0) < LEAST_USUAL_SIZE
    largest = LARGEST_SIZE_IF_TIGHT if has_tight_tolerances else LARGEST_SIZE
    is_too_large = (sizes[~given.is_discrete_at] > largest).any()
    if x is not None:  # A size may count from a new origin, but the solver has the whole value.
        is_too_large |= (abs(x[in_a_row & ~given.integer]) > largest).any()
    return Doubt.SIZES if is_too_small or is_too_large else None


def _doubt_in_objective(
    given: Problem, x: Floats, sizes: Floats, conditions: Conditions
) -> Doubt | None:
    if steep_penalties(given, x, sizes).any():
        return Doubt.STEEP_PENALTY
    asked = conditions.asked.at(given.objective_at(x))
    if step := whole_step(given):
        return Doubt.SMALL_STEP if max(asked, step) < UNSEEN_STEP else None
    needed = max(asked, PLAIN_TOLERANCE * objective_size(given, x, sizes))
    if needed < conditions.resolution or mean_cost(given, x) < LEAST_MEAN_COST:
        return Doubt.SMALL_OBJECTIVE
    # The last of several lexicographic objectives counts, if the gap and doubles leave room for it.
    terms = magnitudes(given.cost * sizes)
    counted = terms[terms > max(asked, ROUNDING * float(abs(given.cost) @ abs(x)))]
    return Doubt.SMALL_OBJECTIVE if (counted < UNSEEN_STEP).any() else None


def _resolved(given: Problem, x: Floats, bound: float, conditions: Conditions) -> Belief:
    """The bound, less the share of the objective's terms that the solver cannot resolve."""
    terms = float(abs(given.cost) @ abs(x))
    if unresolved := error_of_counts(given, x, conditions.large_count):
        return Belief(bound - unresolved, Doubt.LARGE_COUNTS)
    if conditions.asked.is_given and 0 < whole_step(given) < TOLERANCE * terms:
        return Belief(bound - TOLERANCE * terms, Doubt.LAST_STEP)
    return Belief(bound)


def steep_penalties(problem: Problem, x: Floats, sizes: Floats) -> Mask:
    """The continuous variables that rest at zero, with costs that dwarf the objective.

    A shortage of 1e-3 joules is round-off beside 1e11, and yet costs 1,000 at 1e6 a joule.
    """
    unpaid = is_unpaid(problem, x, sizes)
    objective = objective_size(problem, np.where(unpaid, 0.0, x), sizes)
    return unpaid & (abs(problem.cost) * sizes > STEEP_TERM * objective)


def is_unpaid(problem: Problem, x: Floats, sizes: Floats) -> Mask:
    is_cheapest_at_zero = np.where(problem.cost > 0, problem.lower, problem.upper) == 0
    return is_cheapest_at_zero & ~problem.discrete & (abs(x) <= NOISE * sizes)


def objective_size(problem: Problem, x: Floats, sizes: Floats) -> float:
    """The objective, with or without its constant, whichever is less; for zero, its least term."""
    terms = magnitudes(problem.cost * sizes)
    if not terms.size:
        return np.inf
    total = float(abs(problem.cost) @ abs(x))
    size = min(total, abs(problem.objective_at(x)))
    is_zero = size <= NOISE * max(total, float(terms.min()))
    return float(terms.min()) if is_zero else size


def mean_cost(problem: Problem, x: Floats) -> float:
    """What a unit of the variables that are paid for costs; infinite if there are none."""
    units = float(abs(x) @ (problem.cost != 0))
    return float(abs(problem.cost) @ abs(x)) / units if units else np.inf
