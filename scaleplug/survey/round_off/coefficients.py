"""Round-off in the matrix."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask, entry_rows, group_max, rows_with
from scaleplug.checking.discrete import slack_variables
from scaleplug.fitting.entries import Entries
from scaleplug.fitting.least_squares import OUTLIER_BITS
from scaleplug.precision import TINY, TYPED_DIGITS, has_digits
from scaleplug.problem import Problem
from scaleplug.survey.round_off.bounds import round_off_bounds
from scaleplug.survey.round_off.depth import (
    FEWEST_SCATTERED,
    PROVING_DEPTH,
    shift_to_usual_units,
    with_their_like,
)
from scaleplug.survey.round_off.record import RoundOff
from scaleplug.survey.sizes import SUSPECT_BITS, shapes_sizes, suspects

# Tiny coefficients that lie fewer bits than this below the others may be a matter of units.
GAP_BITS = 10


def find_round_off(
    problem: Problem, sizes: Floats, presumed: Mask | None = None, known: Mask | None = None
) -> RoundOff:
    """The coefficients, and then the bounds, that these natural sizes show to be round-off.

    A depth that a change of units could alter proves nothing, except among the `presumed`.
    The `known` need no depth.
    """
    entries, exponents = Entries.of(problem, quadratic=False), -np.log2(sizes)
    in_fit = shapes_sizes(problem, entries) & ~_only_takes_up_slack(problem)
    # A row outside the fit is as large as its largest term.
    is_outside = entries.is_row & ~entries.where(in_fit).touched()
    exponents -= is_outside * group_max(entries.row, entries.scaled(exponents), sizes.size, 0.0)

    is_small = suspects(entries) | (in_fit & (entries.scaled(exponents) < -OUTLIER_BITS))
    _, block = entries.where(in_fit & ~is_small).blocks()
    shift = shift_to_usual_units(problem, entries, exponents, block)
    is_within_block = block[entries.row] == block[entries.column]
    has_fixed_depth = np.where(in_fit, is_within_block, shift[entries.row] == 0)
    if presumed is not None:
        is_small |= presumed
        has_fixed_depth |= presumed
    depths = entries.scaled(exponents + shift)
    is_proven = has_fixed_depth & (depths < PROVING_DEPTH)
    if known is not None:
        is_small, is_proven = is_small | known, is_proven | known
    found = with_their_like(problem.matrix.data, depths, is_small, is_proven)

    bounds = round_off_bounds(problem, entries.where(in_fit & ~found), exponents, shift)
    return replace(RoundOff.none(problem), entries=found, bounds=bounds)


def _only_takes_up_slack(problem: Problem) -> Mask:
    """The entries of cost-free slack variables beside integers alone, which fit any size."""
    matrix = problem.matrix
    is_slack = (slack_variables(problem) & (problem.cost == 0))[matrix.indices]
    of_integer = problem.integer[matrix.indices]
    is_whole_row = rows_with(matrix, of_integer) & ~rows_with(matrix, ~of_integer & ~is_slack)
    return is_slack & is_whole_row[entry_rows(matrix)]


def scattered_noise(problem: Problem) -> Mask:
    """Tiny coefficients that look like noise as a class: far below all others, and at random.

    Where they only join blocks, a fit takes them for units, and no depth can prove them.
    """
    values, none = problem.matrix.data, np.zeros(problem.matrix.nnz, bool)
    is_small = abs(values) < 2.0**-OUTLIER_BITS
    least_other = abs(values[~is_small]).min(initial=np.inf)
    logs = np.log2(np.append(np.sort(abs(values[is_small])), least_other))
    below_gaps = logs[:-1][(np.diff(logs) > GAP_BITS) & (logs[:-1] < -SUSPECT_BITS)]
    if not below_gaps.size:
        return none

    entries = Entries.of(problem, quadratic=False)
    is_noise = suspects(entries) & (entries.log <= below_gaps.max())
    untyped = values[is_noise][~has_digits(abs(values[is_noise]), TYPED_DIGITS)]
    if np.unique(abs(untyped)).size < FEWEST_SCATTERED:
        return none
    has_both_signs = untyped.min() < 0 < untyped.max()
    return is_noise if has_both_signs and np.median(abs(untyped)) < TINY else none
