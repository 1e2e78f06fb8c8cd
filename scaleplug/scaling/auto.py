"""The automatic choice of factors."""

from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import (
    Floats,
    Mask,
    entry_rows,
    group_max,
    lower_quartile,
    magnitudes,
)
from scaleplug.problem import Problem
from scaleplug.scaling.adjust import (
    level_by_cost,
    lift_small_entries,
    lift_small_sides,
    place_idle_rows,
)
from scaleplug.scaling.entries import LINEAR, Entries, node_sides
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.masked import TYPICAL_LOG
from scaleplug.scaling.objective import safe_objective_exponent, scaled_costs
from scaleplug.scaling.robust_fit import ROUND_OFF_BITS, is_tiny, robust_fit
from scaleplug.scaling.round_off import evident_round_off
from scaleplug.scaling.safety import SMALLEST_ENTRY, made_safe
from scaleplug.scaling.sizes import anchors_of, given_anchors

# As log2: the largest cost worth handing to a solver.
STEEPEST_COST = 40


@dataclass(frozen=True)
class Fitted:
    """What the automatic scaling makes of a problem."""

    factors: Factors
    # The natural size of each row's activity and each variable, in the problem's own units.
    row_sizes: Floats
    variable_sizes: Floats
    # Which stored entries of the matrix are round-off where zero was meant.
    round_off: Mask


def auto_fit(problem: Problem, held: Mask) -> Fitted:
    """Leave a well-scaled problem alone, and fit any other. `held` nodes keep factor 1."""
    if not is_well_scaled(problem):
        return full_fit(problem, held)
    continuous = ~problem.discrete
    plain = abs(problem.matrix) @ problem.discrete.astype(float) == 0
    sides = magnitudes(problem.row_lower[plain], problem.row_upper[plain])
    bounds = magnitudes(problem.lower[continuous], problem.upper[continuous])
    size = lower_quartile(sides, min(lower_quartile(bounds, 1.0), 2**TYPICAL_LOG))
    m = problem.shape[0]
    round_off = abs(problem.matrix.data) < 2.0**-ROUND_OFF_BITS
    return Fitted(
        Factors.ones(problem), np.full(m, size), np.where(continuous, size, 1.0), round_off
    )


def is_well_scaled(problem: Problem) -> bool:
    """Whether every kind of number is in the range that the solvers are made for."""
    kinds = (
        (magnitudes(_leading_entries(problem), problem.row_quadratics.value), 1e-4, 1e4),
        (magnitudes(*node_sides(problem)), 1e-3, 1e6),
        (scaled_costs(problem, np.ones(problem.shape[1])), 1e-3, 1e6),
    )
    entries = kinds[0][0]
    narrow = not entries.size or entries.max() <= 1e6 * entries.min()
    return narrow and all(((v >= least) & (v <= most)).all() for v, least, most in kinds)


def _leading_entries(problem: Problem) -> Floats:
    """All entries; or, where weights fade away into round-off, each row's and column's largest.

    No choice of units makes such a tail, and chasing it only distorts the rest.
    """
    matrix, sizes = problem.matrix, abs(problem.matrix.data)
    dust = sizes < 2.0**-ROUND_OFF_BITS
    if not dust.any() or (~dust & (sizes < 1e-9)).mean() < 0.01:
        return sizes
    groups = zip((entry_rows(matrix), matrix.indices), matrix.shape, strict=True)
    return np.concatenate([group_max(group, sizes, count, 0.0) for group, count in groups])


def full_fit(problem: Problem, held: Mask, sizes: Floats | None = None) -> Fitted:
    """Fit the continuous part. `sizes`, one for each node, replace those that the data suggest.

    A discrete variable's coefficients act as right-hand sides, so a big M is an outlier like any
    stand-in bound, and cannot drag its partners.
    """
    evident = evident_round_off(problem)
    problem, m = problem.without_entries(evident), problem.shape[0]
    everything = Entries.of(problem)
    discrete = np.concatenate([np.zeros(m, bool), problem.discrete])
    say = _has_say(problem, everything, discrete)
    entries = everything.where(say)
    anchors, trusted = (
        anchors_of(problem, entries, discrete) if sizes is None else given_anchors(sizes)
    )
    anchors = replace(anchors, log=anchors.log - TYPICAL_LOG)
    fit = robust_fit(entries, anchors, trusted, held)

    exponents = level_by_cost(problem, entries, anchors, fit.exponents, held)
    round_off = np.zeros(say.size, bool)
    round_off[say] = fit.round_off
    exponents = place_idle_rows(problem, everything, entries, np.rint(exponents), held)
    natural = np.exp2(TYPICAL_LOG - exponents.clip(-500, 500))
    natural[discrete] = 1.0
    round_off |= ~say & _negligible(everything, exponents)

    exponents += lift_small_sides(entries, anchors, trusted, exponents, held)
    real = everything.where(~round_off)
    # A row that fades into round-off has no smallest entry worth saving.
    whole_rows = real.where(~everything.where(round_off).touched()[real.row])
    exponents = lift_small_entries(whole_rows, exponents)
    exponents = made_safe(problem, whole_rows, exponents, held, held)
    factors = Factors.from_exponents(exponents, m)
    factors = replace(factors, objective=_objective_factor(problem, factors.variables))
    evident[~evident] = round_off[: problem.matrix.nnz]
    return Fitted(factors, natural[:m], natural[m:], evident)


def _has_say(problem: Problem, entries: Entries, discrete: Mask) -> Mask:
    free = np.isinf(problem.row_lower) & np.isinf(problem.row_upper)
    return ~free[entries.row] & ~(discrete[entries.column] & (entries.partner == LINEAR))


def _negligible(entries: Entries, exponents: Floats) -> Mask:
    """Round-off among the entries that had no say: tiny as written, and beside their row."""
    return is_tiny(entries) & (entries.scaled(exponents) < SMALLEST_ENTRY - 10)


def _objective_factor(problem: Problem, variable_factors: Floats) -> float:
    costs = scaled_costs(problem, variable_factors)
    if not costs.size:
        return 1.0
    wanted = min(-np.log2(lower_quartile(costs, 1.0)), STEEPEST_COST - np.log2(costs.max()))
    return 2.0 ** safe_objective_exponent(problem, variable_factors, wanted)
