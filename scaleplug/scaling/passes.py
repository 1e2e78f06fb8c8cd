"""One pass over the rows or over the columns."""

from collections.abc import Callable

import numpy as np

from scaleplug.arrays import Floats, Indices, Mask, group_max
from scaleplug.fitting.entries import Entries

# From the groups, the logarithms and the number of groups to one logarithm for each group.
Statistic = Callable[[Indices, Floats, int], Floats]


def largest(groups: Indices, logs: Floats, count: int) -> Floats:
    return group_max(groups, logs, count, empty=0.0)


def midrange(groups: Indices, logs: Floats, count: int) -> Floats:
    return (largest(groups, logs, count) - largest(groups, -logs, count)) / 2


def row_pass(entries: Entries, exponents: Floats, held: Mask, statistic: Statistic) -> Floats:
    """Divide each row by the statistic of its entries."""
    sizes = statistic(entries.row, entries.scaled(exponents), entries.node_count)
    return np.where(held, exponents, exponents - sizes)


def column_pass(entries: Entries, exponents: Floats, held: Mask, statistic: Statistic) -> Floats:
    """Divide each column by the statistic of its entries."""
    logs = entries.per_column(entries.scaled(exponents))
    sizes = statistic(entries.column, logs, entries.node_count)
    return np.where(held, exponents, exponents + sizes)
