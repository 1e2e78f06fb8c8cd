"""Rows that are as small as round-off throughout. No depth tells what they mean.

Such a row is data in a small unit, as a limit on radium is, unless it shows a sign of round-off.
"""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask, entry_rows, group_max, rows_with, upper_median
from scaleplug.fitting.entries import Entries
from scaleplug.precision import FAINT, TYPED_DIGITS, has_digits, is_cancelled
from scaleplug.problem import Problem
from scaleplug.survey.round_off.depth import ALIKE
from scaleplug.survey.round_off.record import Reading, RoundOff
from scaleplug.survey.sizes import suspects, tiny_entries


def with_tiny_rows(problem: Problem, found: RoundOff, reading: Reading) -> RoundOff:
    """`found`, with each tiny row either taken for zero as a whole or kept as a whole.

    Those that are taken for zero are marked unclear, unless the model leaves no doubt.
    """
    matrix, m = problem.matrix, problem.shape[0]
    sizes, rows, lengths = abs(matrix.data), entry_rows(matrix), np.diff(matrix.indptr)
    entries, noise = Entries.of(problem, quadratic=False), _noise_levels(problem, found)
    largest_bound = abs(problem.bounds[found.bounds]).max(initial=0)
    rhs_noise = np.maximum(noise, max(FAINT, ALIKE * largest_bound))
    is_tiny = _tiny_rows(problem, entries, np.maximum(noise, FAINT), rhs_noise)
    if not is_tiny.any():
        return found

    kept = found.but_rows(problem, is_tiny)
    # A short row has no more coefficients than round-off puts into an ordinary one.
    is_short = lengths <= np.bincount(rows[kept.entries]).max(initial=1)
    is_data = ~kept.entries & ~suspects(entries) & ~(is_tiny & is_short)[rows]
    least_data = sizes[is_data].min(initial=np.inf)
    is_like_data = rows_with(matrix, ALIKE * sizes > least_data) | (least_data < FAINT)
    rhs = abs(problem.bounds[:, :m])
    has_rhs = ((rhs > rhs_noise) & np.isfinite(rhs)).any(axis=0)
    # No cancellation leaves short decimals on both sides, as in `1e-14 x <= 4e-14`.
    has_typed_rhs = ((rhs > ALIKE * largest_bound) & has_digits(rhs, TYPED_DIGITS)).any(axis=0)
    has_rhs |= has_typed_rhs & ~rows_with(matrix, ~has_digits(sizes, TYPED_DIGITS))

    # The three signs of round-off.
    is_like_noise = ~rows_with(matrix, sizes > noise[rows])
    is_difference = ~rows_with(matrix, ~is_cancelled(sizes))
    is_single_term = (lengths == 1) & ~is_like_data & ~has_rhs
    is_zero = is_tiny & (is_like_noise | is_difference | is_single_term | (reading == "zero"))
    is_clear = is_short & is_like_noise & ~is_like_data
    return replace(
        kept,
        entries=kept.entries | is_zero[rows],
        bounds=kept.bounds | _bounds_that_go(problem, found, is_zero),
        unclear=is_zero & ~is_clear & (reading == "auto"),
    )


def _noise_levels(problem: Problem, found: RoundOff) -> Floats:
    """For each row, the size up to which it is like the round-off that ordinary rows hold."""
    matrix = problem.matrix
    in_ordinary_row = rows_with(matrix, ~found.entries)[entry_rows(matrix)]
    proven = abs(matrix.data[found.entries & in_ordinary_row])
    largest = proven.max(initial=0)
    # After a change of units round-off varies widely, and one term alone reaches further.
    spread = np.sqrt(largest / upper_median(proven, 1))
    return ALIKE * largest * np.where(np.diff(matrix.indptr) == 1, spread, 1)


def _tiny_rows(problem: Problem, entries: Entries, largest: Floats, rhs_noise: Floats) -> Mask:
    """The linear rows with no coefficient above `largest`, that demand nothing but round-off."""
    matrix, m = problem.matrix, problem.shape[0]
    is_ordinary = ~tiny_entries(entries) | (abs(matrix.data) > largest[entry_rows(matrix)])
    demands = abs(np.clip(0, problem.row_lower, problem.row_upper))
    demands_nothing = (demands <= rhs_noise) | is_cancelled(demands)
    is_tiny = ~rows_with(matrix, is_ordinary) & ~problem.is_constant_at[:m] & demands_nothing
    is_tiny[problem.row_quadratics.row] = False
    return is_tiny


def _bounds_that_go(problem: Problem, found: RoundOff, is_zero: Mask) -> Mask:
    """Those that an emptied row could not meet, and the round-off of a row in a small unit."""
    (lower, upper), matrix, m = problem.bounds, problem.matrix, problem.shape[0]
    rules_out_zero = (np.stack([lower > 0, upper < 0]) | (lower == upper)) & (problem.bounds != 0)
    goes = rules_out_zero & np.append(is_zero, np.zeros_like(found.costs))
    largest = group_max(entry_rows(matrix), abs(matrix.data), m)
    goes[:, :m] |= found.bounds[:, :m] & (abs(problem.bounds[:, :m]) < FAINT * largest)
    return goes
