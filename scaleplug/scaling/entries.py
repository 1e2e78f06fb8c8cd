"""The matrix as the scaling methods see it: a graph with a logarithm on each edge.

Nodes are the rows, then the variables. A method finds one exponent of two for each node.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from scaleplug.arrays import Floats, Indices, Mask, entry_rows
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
        parts = [(entry_rows(matrix), matrix.indices + m, np.full(matrix.nnz, LINEAR), matrix.data)]
        if quadratic:
            parts.append((terms.row, terms.first + m, terms.second + m, terms.value))
            parts.append((terms.row, terms.second + m, terms.first + m, terms.value))
        row, column, partner, value = map(np.concatenate, zip(*parts, strict=True))
        return cls(row, column.astype(np.intp), partner, np.log2(abs(value)), m, m + n)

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
        logs = self.log + exponents[self.row] - exponents[self.column]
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
        shape = self.node_count, self.node_count
        links = sp.csr_array((np.ones(self.row.size, bool), (self.row, self.column)), shape=shape)
        return connected_components(links, directed=False)

    def movable_blocks(self, held: Mask) -> tuple[Mask, Indices]:
        """Which blocks can be shifted as a whole with no entry changing; each node's block."""
        count, block = self.blocks()
        movable = np.ones(count, bool)
        movable[block[held]] = False
        movable[block[self.row[self.partner != LINEAR]]] = False
        return movable, block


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


def node_sides(problem: Problem) -> tuple[Floats, Floats]:
    """Lower and upper sides of the rows, then the variables."""
    lower = np.concatenate([problem.row_lower, problem.lower])
    return lower, np.concatenate([problem.row_upper, problem.upper])
