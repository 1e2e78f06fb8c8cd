"""Bounds that hold whichever way a switch is set, or whichever of a row's switches is chosen."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, entry_rows, group_max, group_min, group_sum
from scaleplug.solving.mip.propagation import ROOM_PADDING, Bounds, Inequalities

# All trials of one round may hold this many entries together; the longest rows are left out first.
PROBED_ENTRIES = 3_000_000
PROBING_STEPS = 4


@dataclass(frozen=True)
class Trials:
    """With switch number `owner[k]` at its lower (0) or upper (1) bound, `variable[k]` lies within
    `low[:, k]` and `high[:, k]`. Where that value is impossible, the interval is empty."""

    owner: Indices
    variable: Indices
    low: Floats
    high: Floats

    @classmethod
    def of(cls, rows: Inequalities, bounds: Bounds, switches: Indices) -> Self:
        """Each has its own copy of the rows near its switch, so all are propagated at once."""
        n = rows.integer.size
        trial, row = _rows_near(rows, switches)
        picked = rows.matrix[row]
        keys, columns = np.unique(
            trial[entry_rows(picked)] * n + picked.indices, return_inverse=True
        )
        owner, variable = np.divmod(keys, n)
        matrix = sp.csr_array((picked.data, columns, picked.indptr), (row.size, keys.size))
        copies = Inequalities(matrix, rows.sides[row], rows.integer[variable])

        lows, highs, is_tried = [], [], variable == switches[owner]
        for value in bounds:
            lower, upper = (np.where(is_tried, value[variable], each[variable]) for each in bounds)
            low, high = copies.propagated((lower, upper), PROBING_STEPS)
            possible = ~np.isin(owner, owner[low > high])
            lows.append(np.where(possible, low, np.inf))
            highs.append(np.where(possible, high, -np.inf))
        return cls(owner, variable, np.array(lows), np.array(highs))


def probed(rows: Inequalities, bounds: Bounds, switches: Indices) -> Bounds:
    """The bounds, narrowed by trying each of these two-valued variables at both of its values."""
    trials, (lower, upper) = Trials.of(rows, bounds, switches), bounds
    either_way = trials.variable, trials.low.min(axis=0), trials.high.max(axis=0)
    for variable, low, high in either_way, _whichever_is_chosen(rows, bounds, switches, trials):
        lower = np.maximum(lower, group_max(variable, low, lower.size))
        upper = np.minimum(upper, group_min(variable, high, upper.size))
    return lower, upper


def _whichever_is_chosen(
    rows: Inequalities, bounds: Bounds, switches: Indices, trials: Trials
) -> tuple[Indices, Floats, Floats]:
    """Variables and their bounds. Of `y <= a + M (1 - p)`, `y <= b + M (1 - q)` and `p + q >= 1`,
    no one switch bounds `y`, but one of them is on: so it is at most the larger of `a` and `b`."""
    choices, n, count = _choices(rows, bounds, switches), rows.integer.size, trials.owner.size
    starts = np.searchsorted(trials.owner, np.arange(switches.size + 1))
    by_switch = sp.csr_array((np.ones(count), np.arange(count), starts), (switches.size, count))
    work = group_sum(entry_rows(choices), np.diff(starts)[choices.indices], choices.shape[0])
    order = np.argsort(work, kind="stable")
    choices = choices[order[np.cumsum(work[order]) <= PROBED_ENTRIES]]

    pairs = by_switch[choices.indices]
    member, k = entry_rows(pairs), pairs.indices
    keys, group, members = np.unique(
        entry_rows(choices)[member].astype(np.int64) * n + trials.variable[k],
        return_inverse=True,
        return_counts=True,
    )
    side = (choices.data[member] < 0).astype(int)
    low = group_min(group, trials.low[side, k], keys.size)
    high = group_max(group, trials.high[side, k], keys.size)
    in_all = members == np.diff(choices.indptr)[keys // n]
    return (keys % n)[in_all], low[in_all], high[in_all]


def _choices(rows: Inequalities, bounds: Bounds, switches: Indices) -> sp.csr_array:
    """The switches' entries in each row that fails unless one of them is at its better value."""
    matrix, (lower, upper) = rows.matrix, bounds
    columns, is_switch = matrix.indices, np.isin(matrix.indices, switches)
    terms = matrix.data * np.where((matrix.data > 0) == is_switch, upper[columns], lower[columns])
    activity, size = (
        group_sum(entry_rows(matrix), t, rows.sides.size) for t in (terms, abs(terms))
    )
    fails = activity - rows.sides > ROOM_PADDING * (size + abs(rows.sides))
    return matrix[np.flatnonzero(fails)][:, switches]


def _rows_near(rows: Inequalities, switches: Indices) -> tuple[Indices, Indices]:
    """Pairs of a switch's place and a row: its own rows, and those of their other variables."""
    pattern = (rows.matrix != 0).astype(np.float32)
    by_column, lengths = sp.csr_array(pattern.T), np.diff(pattern.indptr)
    own = by_column[switches]
    partners = ((own @ pattern) != 0).astype(np.float32)
    demand = pattern @ partners.sum(axis=0) * lengths
    order = np.argsort(demand, kind="stable")
    affordable = np.zeros(lengths.size, np.float32)
    affordable[order] = np.cumsum(demand[order]) <= PROBED_ENTRIES
    trial, row = (partners @ (by_column @ sp.diags_array(affordable))).nonzero()
    return trial.astype(np.int64), row
