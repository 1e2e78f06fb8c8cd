"""Solve a graph Laplacian system in time that grows with the size of the graph.

Conjugate gradients alone needs as many steps as a chain is long, and a factorisation fills in on
a tangled graph. Aggregation multigrid (Notay, 2010) as the preconditioner suits both.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from scaleplug.arrays import Floats, Indices, entry_rows, group_sum

# A graph with this few edges beyond a tree's factorises with little fill.
DIRECT_CYCLES = 2000
# Keeps a block with no ground regular, far too weakly to move its solution.
LEAK = 1e-13
DAMPING = 0.8
# Flat aggregates underestimate a smooth error.
OVERCORRECTION = 1.5
# Exponents are rounded in the end, so steps this small no longer matter.
SETTLED_BITS = 0.02
MOST_STEPS = 100


@dataclass(frozen=True)
class _Level:
    links: sp.csr_array
    diagonal: Floats
    aggregate: Indices
    aggregate_count: int

    def apply(self, vector: Floats) -> Floats:
        return self.diagonal * vector - self.links @ vector


def solve_laplacian(links: sp.csr_array, ground: Floats, rhs: Floats) -> Floats:
    """Solve `(diag(degree + ground) - links) @ x = rhs` for symmetric, positive `links`."""
    degree = links @ np.ones(rhs.size)
    levels, coarsest = _hierarchy(links, ground + LEAK * degree + (degree + ground == 0))
    if not levels:
        return coarsest.solve(rhs)

    solution, residual = np.zeros_like(rhs), rhs.copy()
    direction, previous = np.zeros_like(rhs), 1.0
    for _ in range(MOST_STEPS):
        estimate = _cycle(levels, coarsest, residual)
        energy = _dot(residual, estimate)
        if energy <= 0 or abs(estimate).max() < SETTLED_BITS:
            break
        direction = estimate + (energy / previous) * direction
        image = levels[0].apply(direction)
        length = energy / _dot(direction, image)
        solution += length * direction
        residual -= length * image
        previous = energy
    return solution


def _dot(left: Floats, right: Floats) -> float:
    # Not BLAS, whose threads take longer to wake than the sum takes.
    return float(np.einsum("i,i", left, right))


def _hierarchy(links: sp.csr_array, ground: Floats) -> tuple[list[_Level], SuperLU]:
    levels: list[_Level] = []
    while True:
        diagonal = ground + links @ np.ones(ground.size)
        linked = np.count_nonzero(np.diff(links.indptr))
        if links.nnz // 2 - linked <= DIRECT_CYCLES and (levels or linked <= 5 * DIRECT_CYCLES):
            matrix = sp.csc_array(sp.diags_array(diagonal) - links)
            options = {"SymmetricMode": True}
            return levels, splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        rows = entry_rows(links)
        count, aggregate = _aggregates(links, rows, diagonal)
        levels.append(_Level(links, diagonal, aggregate, count))
        first, second = aggregate[rows], aggregate[links.indices]
        once = first < second
        half = sp.csr_array((links.data[once], (first[once], second[once])), shape=(count, count))
        links, ground = half + half.T, group_sum(aggregate, ground, count)


def _aggregates(links: sp.csr_array, rows: Indices, diagonal: Floats) -> tuple[int, Indices]:
    """Join each node to its strongest neighbour. Hubs count for less; a fixed draw breaks ties."""
    size = diagonal.size
    appeal = np.random.default_rng(0).uniform(1, 1.5, size) / np.sqrt(diagonal)
    strength = links.data * appeal[links.indices]
    lengths = np.diff(links.indptr)
    best = np.maximum.reduceat(strength, links.indptr[:-1][lengths > 0])
    chosen = np.flatnonzero(strength == np.repeat(best, lengths[lengths > 0]))
    # Nodes with no neighbour are solved by smoothing alone, so one aggregate takes them all.
    target = np.full(size, np.argmin(lengths), dtype=np.int32)
    target[rows[chosen]] = links.indices[chosen]
    pointers = (np.ones(size), target, np.arange(size + 1, dtype=np.int32))
    count, aggregate = connected_components(sp.csr_array(pointers, shape=(size, size)), False)
    return count, aggregate.astype(np.intp)


def _cycle(levels: list[_Level], coarsest: SuperLU, residual: Floats) -> Floats:
    if not levels:
        return coarsest.solve(residual)
    level = levels[0]
    step = DAMPING / level.diagonal
    estimate = step * residual
    left = group_sum(level.aggregate, residual - level.apply(estimate), level.aggregate_count)
    estimate += (OVERCORRECTION * _cycle(levels[1:], coarsest, left))[level.aggregate]
    return estimate + step * (residual - level.apply(estimate))
