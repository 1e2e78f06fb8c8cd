"""Which entries a simple presolve would leave. Nothing is removed from the problem."""

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Mask
from scaleplug.fitting.entries import LINEAR, Entries
from scaleplug.problem import Problem


def surviving_entries(problem: Problem, entries: Entries) -> Mask:
    """Leave out fixed variables, free rows and one-entry rows.

    A one-entry equality fixes its variable, which can leave other rows with one entry.
    """
    m = entries.row_count
    free = np.isinf(problem.row_lower) & np.isinf(problem.row_upper)
    fixed = np.concatenate([np.zeros(m, bool), (problem.lower == problem.upper) & ~problem.semi])
    alive = ~free[entries.row] & (~fixed[entries.column] | (entries.partner != LINEAR))
    lengths = np.bincount(entries.row[alive], minlength=m)
    equality = problem.row_lower == problem.row_upper
    equality[entries.row[entries.partner != LINEAR]] = False

    pending = np.flatnonzero(equality & (lengths == 1)).tolist()
    if pending:
        rows, columns = entries.row[alive], entries.column[alive]
        linear = entries.partner[alive] == LINEAR
        pattern = (np.ones(linear.sum(), bool), (rows[linear], columns[linear]))
        by_column = sp.csc_array(pattern, shape=(m, entries.node_count))
        # Once a row has one entry left, the sum of its columns is that entry's column.
        column_sums = np.bincount(rows, columns, m).astype(np.int64)
        while pending:
            row = pending.pop()
            if lengths[row] != 1:
                continue
            column = column_sums[row]
            fixed[column] = True
            start, end = by_column.indptr[column : column + 2]
            for other in by_column.indices[start:end].tolist():
                lengths[other] -= 1
                column_sums[other] -= column
                if lengths[other] == 1 and equality[other]:
                    pending.append(other)
        alive &= ~fixed[entries.column] | (entries.partner != LINEAR)
    return alive & (lengths[entries.row] > 1)
