"""The matrix as a fit sees it: a graph with a logarithm on each edge.

Nodes are the rows, then the variables. A method finds one exponent of two for each node.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, Mask, entry_rows, frozen, once_per_matrix
from scaleplug.problem import Problem

LINEAR = -1


@dataclass(frozen=True)
class Entries:
    """Entry k joins nodes `row[k]` and `column[k]`; `log[k]` is log2 of its magnitude.

    A quadratic term is listed under both of its variables, with the other as its `partner`.
    Linear entries come first, in the order of the matrix.
    """

    row: Indices
    column: Indices
    partner: Indices
    log: Floats
    row_count: int
    node_count: int

    @classmethod
    def of(cls, problem: Problem, quadratic: bool = True) -> Self:
        m, n = problem.shape
        matrix, terms = problem.matrix, problem.row_quadratics
        row, (column, log) = entry_rows(matrix), _nodes_and_logs(matrix)
        partner = np.broadcast_to(LINEAR, matrix.nnz)
        if quadratic and terms.value.size:
            first, second, sizes = terms.first + m, terms.second + m, np.log2(abs(terms.value))
            row = np.concatenate([row, terms.row, terms.row])
            column = np.concatenate([column, first, second])
            partner = np.concatenate([partner, second, first])
            log = np.concatenate([log, sizes, sizes])
        return cls(row, column, partner, log, m, m + n)

    @property
    def is_linear(self) -> bool:
        return not self.partner.size or self.partner[-1] == LINEAR

    @property
    def is_row(self) -> Mask:
        return np.arange(self.node_count) < self.row_count

    def where(self, keep: Mask) -> "Entries":
        if keep.all():
            return self
        parts = self.row[keep], self.column[keep], self.partner[keep], self.log[keep]
        return Entries(*parts, self.row_count, self.node_count)

    def scaled(self, exponents: Floats) -> Floats:
        """The logarithms after scaling."""
        logs = exponents[self.row]
        logs -= exponents[self.column]
        logs += self.log
        if not self.is_linear:
            logs -= np.where(self.partner == LINEAR, 0, exponents[self.partner])
        return logs

    def per_column(self, logs: Floats) -> Floats:
        """Each variable's share of the logarithms: half of a quadratic term."""
        return logs if self.is_linear else np.where(self.partner == LINEAR, logs, logs / 2)

    def touched(self) -> Mask:
        touched = np.zeros(self.node_count, bool)
        touched[self.row] = touched[self.column] = True
        return touched

    def blocks(self) -> tuple[int, Indices]:
        """The number of connected blocks, and each node's block."""
        return sp.csgraph.connected_components(self.links(np.ones(self.row.size)), directed=False)

    def links(self, weights: Floats, first_column: int = 0) -> sp.csr_array:
        """The weights as a matrix from each node to the nodes from `first_column` on."""
        shape = first_column or self.node_count, self.node_count - first_column
        columns = np.subtract(self.column, first_column, dtype=np.int32, casting="unsafe")
        if not self.is_linear:
            return sp.csr_array((weights, (self.row, columns)), shape)
        starts = np.zeros(shape[0] + 1, np.int32)
        np.cumsum(np.bincount(self.row, minlength=shape[0]), out=starts[1:])
        return sp.csr_array((weights, columns, starts), shape)

    def movable_blocks(self, held: Mask) -> tuple[Mask, Indices]:
        """Which blocks can be shifted as a whole with no entry changing; each node's block."""
        count, block = self.blocks()
        movable = np.ones(count, bool)
        movable[block[held]] = False
        movable[block[self.row[self.partner != LINEAR]]] = False
        return movable, block


@once_per_matrix
def _nodes_and_logs(matrix: sp.csr_array) -> tuple[Indices, Floats]:
    columns = np.add(matrix.indices, matrix.shape[0], dtype=np.intp)
    return frozen(columns), frozen(np.log2(abs(matrix.data)))


@dataclass(frozen=True)
class Anchors:
    """Right-hand sides and bounds: `node[k]` has a value whose log2 is `log[k]`."""

    node: Indices = field(default_factory=lambda: np.zeros(0, int))
    log: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, *sides: Floats) -> Self:
        """Each of `sides` has a value for every node. Zeros and infinities have no size."""
        values = abs(np.concatenate(sides))
        places = np.flatnonzero((values > 0) & (values < np.inf))
        return cls(places % max(sides[0].size, 1), np.log2(values[places]))

    def scaled(self, exponents: Floats) -> Floats:
        return self.log + exponents[self.node]
