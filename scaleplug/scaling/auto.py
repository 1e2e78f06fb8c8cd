"""The automatic factors: those that bring every natural size to the typical one."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask, group_max, group_min, lower_quartile, magnitudes
from scaleplug.checking.steps import decimal_step, whole_step
from scaleplug.fitting.entries import Entries
from scaleplug.fitting.least_squares import OUTLIER_BITS
from scaleplug.precision import LAST_BITS
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.integer_rows import integer_row_exponents
from scaleplug.scaling.objective import safe_objective_exponent
from scaleplug.scaling.safety import SMALLEST_ENTRY, made_safe
from scaleplug.survey.anchors import anchors_of
from scaleplug.survey.objective import lexicographic_step, scaled_costs
from scaleplug.survey.sizes import TYPICAL_SIZE, shapes_sizes

# As log2: how far up a block may go to save a small right-hand side, and how large a row's entries
# may get to save a small one. Any further, and the large numbers lose digits.
LIFTED_BLOCK = 12
LIFTED_ENTRY = 20
# Far above the absolute tolerances of a MIP search.
VISIBLE_STEP = 2.0**-8
# With many costs below the first, the simplex method crawls. Past the second, their round-off
# nears its tolerance.
VISIBLE_COST = 2.0**-13
SAFE_COST = 2.0**26
# As log2: with larger costs, a search can call the model infeasible.
STEEPEST_COST = 40


def auto_factors(problem: Problem, sizes: Floats, held: Mask) -> Factors:
    """`held` rows and variables keep factor 1."""
    m = problem.shape[0]
    everything = Entries.of(problem)
    fitted = everything.where(shapes_sizes(problem, everything))
    exponents = np.where(held, 0, np.log2(TYPICAL_SIZE / sizes))
    idle = everything.is_row & everything.touched() & ~fitted.touched() & ~held
    if idle.any():
        exponents[idle] = integer_row_exponents(problem, everything, exponents)[idle[:m]]
    exponents += _lift_small_rhs(problem, fitted, exponents, held)
    exponents += _lift_small_entries(everything, exponents) * ~held
    factors = Factors.from_exponents(made_safe(problem, everything, exponents, held, held), m)
    return with_objective_factor(problem, factors)


def with_objective_factor(problem: Problem, factors: Factors) -> Factors:
    return replace(factors, objective=_objective_factor(problem, factors.variables))


def _lift_small_rhs(problem: Problem, entries: Entries, exponents: Floats, held: Mask) -> Floats:
    """Raise a block in which the fit leaves real right-hand sides near the solver's tolerance."""
    anchors = anchors_of(problem, entries)
    sizes = anchors.scaled(exponents) - np.log2(TYPICAL_SIZE)
    small = entries.is_row[anchors.node] & (sizes < -OUTLIER_BITS)
    if not small.any():
        return np.zeros(exponents.size)
    movable, block = entries.movable_blocks(held)
    least = group_min(block[anchors.node[small]], sizes[small], movable.size)
    return np.where(movable, np.ceil(-OUTLIER_BITS - least).clip(0, LIFTED_BLOCK), 0.0)[block]


def _lift_small_entries(entries: Entries, exponents: Floats) -> Floats:
    """Raise a row whose smallest entry the solver would drop, if its largest allows that."""
    logs = entries.scaled(exponents)
    if logs.min(initial=0) >= SMALLEST_ENTRY:
        return np.zeros(exponents.size)
    rise = np.ceil(SMALLEST_ENTRY - group_min(entries.row, logs, entries.node_count)).clip(0)
    room = LIFTED_ENTRY - group_max(entries.row, logs, entries.node_count)
    return np.where(rise <= room, rise, 0)


def _objective_factor(problem: Problem, variable_factors: Floats) -> float:
    """The lower quartile of the costs goes to 1, so that penalties do not steer it.

    They can be more than three quarters, so it goes higher if that keeps the least cost in sight.
    """
    costs = scaled_costs(problem, variable_factors)
    if not costs.size:
        return 1.0
    wanted = -np.log2(lower_quartile(costs, 1.0))
    if problem.is_mip:
        least = _least_for_search(problem, costs, variable_factors)
        wanted = max(min(wanted, STEEPEST_COST - np.log2(costs.max())), least)
    elif problem.hessian is None:
        wanted = max(
            wanted, min(np.log2(VISIBLE_COST / costs.min()), np.log2(SAFE_COST / costs.max()))
        )
    return 2.0 ** safe_objective_exponent(problem, variable_factors, wanted)


def _least_for_search(problem: Problem, costs: Floats, variable_factors: Floats) -> float:
    """A MIP's answer is not refined, so the search itself must see the smallest step and cost."""
    if (step := whole_step(problem)) >= 1:  # Solvers exploit a whole step.
        return -np.floor(np.log2(step))
    if not step:
        discrete = np.unique(magnitudes(problem.cost[problem.discrete]))
        are_whole = discrete.size and (discrete == np.rint(discrete)).all()
        steps = np.diff(discrete)[np.diff(discrete) > LAST_BITS * discrete[1:]]
        divisor = decimal_step(discrete) if are_whole else 0.0  # Past 2^63 there may be none.
        step = min(costs.min(), divisor or steps.min(initial=np.inf))
        step = min(step, lexicographic_step(problem, variable_factors))
    return min(np.log2(VISIBLE_STEP / step), STEEPEST_COST - np.log2(costs.max()))
