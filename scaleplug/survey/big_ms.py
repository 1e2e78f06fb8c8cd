"""The digits that a row's data lose when a big-M is added to them, as in `3.27 - M * (1 - b)`."""

import numpy as np

from scaleplug.arrays import Floats, Mask, entry_rows, group_sum
from scaleplug.checking.big_m import has_few_decimals
from scaleplug.problem import Problem

# As shares of a row: a loss of digits that can show in the answer, and one that changes the model.
NOTABLE_LOSS = 1e-6
GROSS_LOSS = 1e-2


def lost_shares(problem: Problem, is_big: Mask, row_sizes: Floats) -> Floats:
    """For each row, the share of it that was rounded away; 0 if that cannot show in the answer."""
    if not is_big.any():
        return np.zeros(problem.shape[0])
    rows, big_ms = entry_rows(problem.matrix)[is_big], problem.matrix.data[is_big]
    rhs = np.stack([problem.row_lower, problem.row_upper])
    rhs = np.where(np.isfinite(rhs), rhs, 0.0)
    added = [group_sum(rows, big_ms * (big_ms * each[rows] > 0), each.size) for each in rhs]
    data = rhs - added
    shares = np.spacing(abs(rhs)) / np.maximum(abs(data), row_sizes) * ~has_few_decimals(data)
    return np.where(shares > NOTABLE_LOSS, shares, 0.0).max(axis=0)
