"""Round-off in a row with integers. A fit takes it for a big-M that was divided through.

`b1 + b2 + 5.6e-17 x <= 1` can be read as `x <= 1.8e16 (1 - b1 - b2)`. But the row of a big-M, such
as `x / M <= b`, says nothing without its small term, and its M was typed.
"""

import numpy as np

from scaleplug.arrays import Floats, Mask, entry_rows, group_min, rows_with
from scaleplug.fitting.least_squares import OUTLIER_BITS
from scaleplug.precision import FAINT, PLAIN_TOLERANCE, TINY, TYPED_DIGITS, has_digits, is_cancelled
from scaleplug.problem import Problem
from scaleplug.survey.sizes import fitted_sizes


def round_off_beside_integers(problem: Problem, sizes: Floats, found: Mask) -> Mask:
    """The stored entries that look like round-off, in rows that rule something out without them.

    Those that were `found` already are not among them.
    """
    matrix, m = problem.matrix, problem.shape[0]
    if not problem.integer.any() or not (abs(matrix.data) < PLAIN_TOLERANCE).any():
        return np.zeros(matrix.nnz, bool)
    rows, is_tiny = entry_rows(matrix), _looks_computed(problem) & ~found
    is_tiny &= rows_with(matrix, problem.integer[matrix.indices] & ~is_tiny & ~found)[rows]
    if not is_tiny.any():
        return is_tiny

    is_data = ~is_tiny & ~found
    # Round-off drags its neighbours' sizes down, but data may be all that makes a variable large.
    sizes = np.maximum(sizes, fitted_sizes(problem.without_entries(~is_data)))
    terms = abs(matrix.data) * sizes[m + matrix.indices]
    negligible = 2.0**-OUTLIER_BITS * group_min(rows[is_data], terms[is_data], m)
    least, most = problem.range_of_terms(is_data)
    rules_something_out = np.fmax(problem.row_lower - least, most - problem.row_upper) > negligible
    return is_tiny & (terms < negligible[rows]) & rules_something_out[rows]


def _looks_computed(problem: Problem) -> Mask:
    """As small as round-off, and neither typed nor one over a number that was typed."""
    matrix, sizes = problem.matrix, abs(problem.matrix.data)
    rows, of_integer = entry_rows(matrix), problem.integer[matrix.indices]
    found = sizes < PLAIN_TOLERANCE
    # Integers have no unit, so beside coefficients of 1e9 theirs have round-off 1e9 times as large.
    is_ordinary = of_integer & ~found
    least = group_min(rows[is_ordinary], sizes[is_ordinary], problem.shape[0], empty=1.0)
    small, units = sizes[found], np.where(of_integer, np.maximum(least[rows], 1), 1)[found]
    is_typed = has_digits(small, TYPED_DIGITS) | has_digits(1 / small, TYPED_DIGITS)
    found[found] = ~is_typed & (small < units * np.where(is_cancelled(small), FAINT, TINY))
    return found
