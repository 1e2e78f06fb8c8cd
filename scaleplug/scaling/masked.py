"""Factors as an explicit bitmask asks for them."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask, group_max, group_mean, group_median
from scaleplug.fitting.entries import Anchors, Entries
from scaleplug.fitting.least_squares import curtis_reid
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import Scaling
from scaleplug.scaling.maximin import maximin
from scaleplug.scaling.objective import safe_objective_exponent
from scaleplug.scaling.passes import column_pass, largest, row_pass
from scaleplug.scaling.presolve import surviving_entries
from scaleplug.scaling.safety import LARGEST_COST, made_safe
from scaleplug.survey.objective import scaled_costs
from scaleplug.survey.sizes import TYPICAL_SIZE

TYPICAL_LOG = np.log2(TYPICAL_SIZE)
WHOLE_MATRIX = Scaling.CURTIS_REID | Scaling.MAXIMIN


def masked_factors(problem: Problem, flags: Scaling, held: Mask) -> Factors:
    """`held` marks the rows, then the variables, whose factor stays 1."""
    everything = Entries.of(problem)
    entries = Entries.of(problem, False) if flags & Scaling.EXCLUDE_QUADRATIC else everything
    is_row = entries.is_row
    only_down = np.where(is_row, Scaling.NO_ROWS_UP in flags, Scaling.NO_COLUMNS_DOWN in flags)

    exponents = _matrix_exponents(problem, entries, flags, held, only_down)
    if flags & Scaling.RHS:
        exponents = exponents + _shift_to_typical(problem, entries, exponents, held, only_down)
    exponents = made_safe(problem, everything, exponents, held, only_down)
    if not flags & Scaling.OBJECTIVE:
        exponents = _sparing_costs(problem, everything, exponents, held, only_down)
        return Factors.from_exponents(exponents, entries.row_count)

    factors = Factors.from_exponents(exponents, entries.row_count)
    logs = np.log2(scaled_costs(problem, factors.variables))
    if not logs.size:
        return factors
    by_largest = flags & Scaling.MAX_ELEMENT and not flags & WHOLE_MATRIX
    wanted = -(logs.max() if by_largest else logs.mean())
    exponent = safe_objective_exponent(problem, factors.variables, wanted)
    return replace(factors, objective=2.0**exponent)


def _matrix_exponents(
    problem: Problem, entries: Entries, flags: Scaling, held: Mask, only_down: Mask
) -> Floats:
    whole_matrix = flags & WHOLE_MATRIX
    moves_rows = bool(whole_matrix or flags & (Scaling.ROWS | Scaling.ROWS_AGAIN))
    moves_columns = bool(whole_matrix or flags & Scaling.COLUMNS)
    held = held | ~np.where(entries.is_row, moves_rows, moves_columns)
    if held.all():
        return np.zeros(entries.node_count)

    method = _whole_matrix if whole_matrix else _passes
    start = np.zeros(entries.node_count)
    if flags & Scaling.BEFORE_PRESOLVE:
        return method(entries, flags, start, held, only_down)
    surviving = surviving_entries(problem, entries)
    core = entries.where(surviving)
    exponents = method(core, flags, start, held, only_down)
    if surviving.all():
        return exponents
    rest, held = entries.where(~surviving), held | core.touched()
    if not flags & Scaling.MAXIMIN:
        return method(rest, flags, exponents, held, only_down)
    # Maximin would give up every small row for the widest one, and none of them counts.
    exponents = method(rest, Scaling.CURTIS_REID, exponents, held, only_down)
    return _limited(np.floor(row_pass(rest, exponents, held, largest)), only_down)


def _passes(
    entries: Entries, flags: Scaling, exponents: Floats, held: Mask, only_down: Mask
) -> Floats:
    statistic = largest if flags & Scaling.MAX_ELEMENT else group_mean
    steps = (Scaling.ROWS, row_pass), (Scaling.COLUMNS, column_pass), (Scaling.ROWS_AGAIN, row_pass)
    for flag, one_pass in steps:
        if flags & flag:
            exponents = _limited(np.rint(one_pass(entries, exponents, held, statistic)), only_down)
    return exponents


def _whole_matrix(
    entries: Entries, flags: Scaling, exponents: Floats, held: Mask, only_down: Mask
) -> Floats:
    if flags & Scaling.CURTIS_REID:
        exponents = curtis_reid(entries, exponents, held)
    if flags & Scaling.MAXIMIN:
        exponents = maximin(entries, exponents, held)
    exponents = np.rint(exponents)
    if not (exponents[only_down] > 0).any():
        return exponents
    # Shifting a block down meets the limits and changes no entry. Others are cut and refitted.
    movable, block = entries.movable_blocks(held)
    excess = group_max(block[only_down], exponents[only_down], movable.size).clip(0)
    exponents = exponents - (movable * excess)[block]
    over = only_down & (exponents > 0)
    if over.any():
        exponents = curtis_reid(
            entries, _limited(exponents, only_down), held | over | movable[block]
        )
    return _limited(np.rint(exponents), only_down)


def _shift_to_typical(
    problem: Problem, entries: Entries, exponents: Floats, held: Mask, only_down: Mask
) -> Floats:
    """Spend each block's one free factor on its right-hand sides, or else on its bounds."""
    movable, block = entries.movable_blocks(held)
    anchors = Anchors.of(*problem.bounds)
    logs, groups = anchors.scaled(exponents), block[anchors.node]
    of_row = anchors.node < entries.row_count
    by_rows = group_median(groups[of_row], logs[of_row], movable.size, np.nan)
    by_all = group_median(groups, logs, movable.size, TYPICAL_LOG)
    shift = np.rint(TYPICAL_LOG - np.where(np.isnan(by_rows), by_all, by_rows))
    room = -group_max(block[only_down], exponents[only_down], movable.size)
    return np.where(movable, np.minimum(shift, room), 0.0)[block]


def _sparing_costs(
    problem: Problem, entries: Entries, exponents: Floats, held: Mask, only_down: Mask
) -> Floats:
    """With no objective factor to offset it, a variable's factor must not blow up its cost."""
    m = entries.row_count
    with np.errstate(divide="ignore"):
        least = np.minimum(np.ceil(np.log2(abs(problem.cost)) - LARGEST_COST), 0)
    while (exponents[m:] < least).any():
        exponents = np.concatenate([exponents[:m], np.maximum(exponents[m:], least)])
        exponents = made_safe(problem, entries, exponents, held, only_down)
    return exponents


def _limited(exponents: Floats, only_down: Mask) -> Floats:
    return np.where(only_down, np.minimum(exponents, 0), exponents)
