"""The automatic choice of factors."""

from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import (
    Floats,
    Mask,
    entry_rows,
    group_max,
    group_min,
    group_sum,
    lower_quartile,
    magnitudes,
    rows_with,
)
from scaleplug.problem import Problem
from scaleplug.scaling.entries import LINEAR, Anchors, Entries, node_sides
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.masked import TYPICAL_LOG
from scaleplug.scaling.objective import safe_objective_exponent, scaled_costs
from scaleplug.scaling.robust_fit import OUTLIER_BITS, ROUND_OFF_BITS, robust_fit
from scaleplug.scaling.round_off import evident_round_off
from scaleplug.scaling.safety import SMALLEST_ENTRY, made_safe

# As log2: how far up a row may go to save a small entry, and the largest cost worth handing over.
LIFTED_ENTRY = 20
STEEPEST_COST = 40
# As log2: how far up a block may go to save a small right-hand side.
LIFTED_BLOCK = 10
# As log2: the largest entry that a row of integers may get for the sake of its smallest.
WIDEST_ROW = 40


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
    never = np.zeros(problem.matrix.nnz, bool)
    return Fitted(Factors.ones(problem), np.full(m, size), np.where(continuous, size, 1.0), never)


def is_well_scaled(problem: Problem) -> bool:
    """Whether every kind of number is in the range that the solvers are made for."""
    kinds = (
        (magnitudes(problem.matrix.data, problem.row_quadratics.value), 1e-4, 1e4),
        (magnitudes(*node_sides(problem)), 1e-3, 1e6),
        (scaled_costs(problem, np.ones(problem.shape[1])), 1e-3, 1e6),
    )
    entries = kinds[0][0]
    narrow = not entries.size or entries.max() <= 1e6 * entries.min()
    return narrow and all(((v >= least) & (v <= most)).all() for v, least, most in kinds)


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
    anchors, trusted = _anchors(problem, entries, discrete) if sizes is None else _given(sizes)
    anchors = replace(anchors, log=anchors.log - TYPICAL_LOG)
    fit = robust_fit(entries, anchors, trusted, held)

    exponents = _level_by_cost(problem, entries, anchors, fit.exponents, held)
    round_off = np.zeros(say.size, bool)
    round_off[say] = fit.round_off
    exponents = _place_idle_rows(problem, everything, entries, np.rint(exponents), held)
    natural = np.exp2(TYPICAL_LOG - exponents.clip(-500, 500))
    natural[discrete] = 1.0
    round_off |= ~say & _negligible(everything, exponents)

    exponents += _lift_small_sides(entries, anchors, trusted, exponents, held)
    real = everything.where(~round_off)
    exponents = made_safe(problem, real, _lift_small_entries(real, exponents), held, held)
    factors = Factors.from_exponents(exponents, m)
    factors = replace(factors, objective=_objective_factor(problem, factors.variables))
    evident[~evident] = round_off[: problem.matrix.nnz]
    return Fitted(factors, natural[:m], natural[m:], evident)


def _has_say(problem: Problem, entries: Entries, discrete: Mask) -> Mask:
    free = np.isinf(problem.row_lower) & np.isinf(problem.row_upper)
    return ~free[entries.row] & ~(discrete[entries.column] & (entries.partner == LINEAR))


def _given(sizes: Floats) -> tuple[Anchors, Mask]:
    anchors = Anchors.of(sizes)
    return anchors, np.ones(anchors.node.size, bool)


def _anchors(problem: Problem, entries: Entries, discrete: Mask) -> tuple[Anchors, Mask]:
    """Sizes for the nodes. Only plain right-hand sides are trusted not to stand for "none"."""
    m = problem.shape[0]
    lower, upper = node_sides(problem)
    switched = _switched_sizes(problem)
    plain = np.concatenate([switched == 0, ~discrete[m:]])
    other = np.concatenate([switched * entries.touched()[:m], _turning_points(problem)])
    anchors = Anchors.of(
        np.where(plain, lower, 0), np.where(plain & (upper != lower), upper, 0), other
    )
    return anchors, (plain & entries.is_row)[anchors.node]


def _switched_sizes(problem: Problem) -> Floats:
    """For a row with discrete terms, the least size that they and its sides leave it; else 0."""
    matrix, m = problem.matrix, problem.shape[0]
    chosen = problem.discrete[matrix.indices]
    if not chosen.any():
        return np.zeros(m)
    rows, columns, values = entry_rows(matrix)[chosen], matrix.indices[chosen], matrix.data[chosen]
    sizes = group_min(rows, abs(values), m)
    ends = values * problem.lower[columns], values * problem.upper[columns]
    tops, bottoms = group_sum(rows, np.maximum(*ends), m), group_sum(rows, np.minimum(*ends), m)
    with np.errstate(invalid="ignore"):
        for side, extreme in (problem.row_upper, tops), (problem.row_lower, bottoms):
            for size in abs(side), abs(side - extreme):
                sizes = np.where(size > 1e-14 * abs(side), np.fmin(sizes, size), sizes)
    return np.where(rows_with(matrix, chosen), sizes, 0.0)


def _turning_points(problem: Problem) -> Floats:
    """Where each variable's own curvature balances its cost; 0 where there is none."""
    if problem.hessian is None:
        return np.zeros(problem.shape[1])
    curvature = problem.hessian.diagonal()
    return np.divide(problem.cost, curvature, out=np.zeros_like(curvature), where=curvature != 0)


def _level_by_cost(
    problem: Problem, entries: Entries, anchors: Anchors, exponents: Floats, held: Mask
) -> Floats:
    """A block with no size of its own is placed so that its costs match the others'."""
    movable, block = entries.movable_blocks(held)
    movable[block[anchors.node]] = False
    m = entries.row_count
    priced = np.flatnonzero(problem.cost) + m
    logs = np.log2(abs(problem.cost[priced - m])) - exponents[priced]
    loose = movable[block[priced]]
    if not loose.any():
        return exponents
    own = group_min(block[priced[loose]], logs[loose], movable.size)
    shift = own - lower_quartile(logs[~loose], lower_quartile(logs, 0.0))
    return exponents + np.where(np.isfinite(shift), shift, 0)[block]


def _negligible(entries: Entries, exponents: Floats) -> Mask:
    """Round-off among the entries that had no say: tiny as written, and beside their row."""
    if not entries.log.size:
        return np.zeros(0, bool)
    tiny = entries.log < np.median(entries.log) - ROUND_OFF_BITS
    return tiny & (entries.scaled(exponents) < SMALLEST_ENTRY - 10)


def _place_idle_rows(
    problem: Problem, everything: Entries, fitted: Entries, exponents: Floats, held: Mask
) -> Floats:
    """Rows with no say in the fit, those of integers alone above all, are scaled one by one.

    Whole coefficients stay whole and a step between activities stays at least 1, which solvers
    exploit. In other rows the smallest entry is brought near 1.
    """
    m, count = everything.row_count, everything.node_count
    idle = everything.is_row & everything.touched() & ~fitted.touched() & ~held
    if not idle.any():
        return exponents
    exponents = np.where(idle, 0, exponents)
    logs = everything.scaled(exponents)
    top = group_max(everything.row, logs, count, empty=0.0)
    bottom = group_min(everything.row, logs, count, empty=0.0)
    wanted = -np.floor(np.maximum(bottom, top - WIDEST_ROW))

    matrix = problem.matrix
    sizes, rows = abs(matrix.data), entry_rows(matrix)
    whole = (sizes == np.rint(sizes)) & (sizes < 2.0**53) & problem.integer[matrix.indices]
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if filled.size:
        divisors = np.gcd.reduceat(
            np.where(whole, sizes, 1).astype(np.int64), matrix.indptr[filled]
        )
        all_whole = np.bincount(rows[~whole], minlength=m)[filled] == 0
        step = np.where(divisors > 1024, -np.floor(np.log2(divisors)), 0)
        fits = all_whole & (top[filled] + step < WIDEST_ROW)
        wanted[filled[fits]] = step[fits]
    return np.where(idle, wanted, exponents)


def _lift_small_sides(
    entries: Entries, anchors: Anchors, trusted: Mask, exponents: Floats, held: Mask
) -> Floats:
    """Raise a block in which the fit leaves real right-hand sides near the solver's tolerance."""
    sizes = anchors.scaled(exponents)
    small = trusted & (sizes < -OUTLIER_BITS) & (sizes > -2.5 * OUTLIER_BITS)
    if not small.any():
        return np.zeros(exponents.size)
    movable, block = entries.movable_blocks(held)
    least = group_min(block[anchors.node[small]], sizes[small], movable.size)
    return np.where(movable, np.ceil(-OUTLIER_BITS - least).clip(0, LIFTED_BLOCK), 0.0)[block]


def _lift_small_entries(entries: Entries, exponents: Floats) -> Floats:
    """Raise a row whose smallest real entry the solver would drop, as far as its largest allows."""
    logs = entries.scaled(exponents)
    if not logs.size or logs.min() >= SMALLEST_ENTRY:
        return exponents
    rise = np.ceil(SMALLEST_ENTRY - group_min(entries.row, logs, entries.node_count))
    room = np.floor(LIFTED_ENTRY - group_max(entries.row, logs, entries.node_count))
    # With its options at their limit, HiGHS sees another 9 bits.
    return exponents + np.where(rise <= room + 9, np.minimum(rise, room).clip(0), 0)


def _objective_factor(problem: Problem, variable_factors: Floats) -> float:
    costs = scaled_costs(problem, variable_factors)
    if not costs.size:
        return 1.0
    wanted = min(-np.log2(lower_quartile(costs, 1.0)), STEEPEST_COST - np.log2(costs.max()))
    return 2.0 ** safe_objective_exponent(problem, variable_factors, wanted)
