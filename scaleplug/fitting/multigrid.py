"""Solve the Laplacian system of a bipartite graph in time that grows with the size of the graph.

Conjugate gradients alone needs as many steps as a chain is long, and a factorisation fills in on
a tangled graph. Aggregation multigrid (Notay, 2010) as the preconditioner suits both.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, group_sum

Operator = Callable[[Floats], Floats]

# A graph with this few edges beyond a tree's factorises with little fill.
DIRECT_CYCLES = 2000
# Keeps a block with no ground regular, far too weakly to move its solution.
LEAK = 1e-13
# Flat aggregates make a smooth error look this much steeper, so the edges between them are
# weakened. The ground is not, since they see the shift of a whole block exactly.
STEEPNESS = 1.5
# Exponents are rounded in the end, so an error this small no longer matters.
SETTLED_BITS = 0.1
MOST_STEPS = 100


def solve_laplacian(links: sp.csr_array, ground: Floats, rhs: Floats) -> Floats:
    """Solve `(diag(degree + ground) - adjacency) @ x = rhs`.

    The nodes are the rows of `links`, then its columns; its entries are the weights of the edges.
    """
    m, n = links.shape
    across = links.T.tocsr()
    degree = np.concatenate([links @ np.ones(n), across @ np.ones(m)])
    ground = ground + LEAK * degree + (degree + ground == 0)
    diagonal = degree + ground
    adjacency = sp.csr_array(
        (
            np.concatenate([links.data, across.data]),
            np.concatenate([links.indices + m, across.indices]),
            np.concatenate([links.indptr, across.indptr[1:] + links.nnz]),
        ),
        shape=(m + n, m + n),
    )
    if links.nnz <= 2 * DIRECT_CYCLES:
        return _factorised(adjacency, diagonal)(rhs)

    # No two rows are linked, so they are eliminated exactly and the columns are solved for.
    of_rows, of_columns = diagonal[:m], diagonal[m:]
    count, aggregate = _aggregates(adjacency, diagonal)
    del adjacency
    coarse = _cycle(
        _merged(links, aggregate[:m], aggregate[m:], count), group_sum(aggregate, ground, count)
    )
    # Each column follows the aggregates of its rows.
    spread = sp.csr_array(
        (across.data, aggregate[across.indices], across.indptr), (n, count), copy=True
    )
    spread.sum_duplicates()
    gather = spread.T

    def reduced(vector: Floats) -> Floats:
        return of_columns * vector - across @ ((links @ vector) / of_rows)

    def preconditioned(residual: Floats) -> Floats:
        correction = coarse(gather @ (residual / of_columns))
        return (residual + spread @ correction) / of_columns

    columns = _conjugate_gradients(reduced, preconditioned, rhs[m:] + across @ (rhs[:m] / of_rows))
    return np.concatenate([(rhs[:m] + links @ columns) / of_rows, columns])


def _conjugate_gradients(apply: Operator, precondition: Operator, residual: Floats) -> Floats:
    solution, direction, previous = np.zeros_like(residual), np.zeros_like(residual), 1.0
    for _ in range(MOST_STEPS):
        estimate = precondition(residual)
        energy = _dot(residual, estimate)
        if energy <= 0 or max(estimate.max(), -estimate.min()) < SETTLED_BITS:
            break
        direction *= energy / previous
        direction += estimate
        image = apply(direction)
        length = energy / _dot(direction, image)
        solution += length * direction
        residual -= length * image
        previous = energy
    return solution


def _dot(left: Floats, right: Floats) -> float:
    # Not BLAS, whose threads take longer to wake than the sum takes.
    return float(np.einsum("i,i", left, right))


def _factorised(adjacency: sp.csr_array, diagonal: Floats) -> Operator:
    linked = np.flatnonzero(np.diff(adjacency.indptr))
    if not linked.size:
        return lambda residual: residual / diagonal
    matrix = sp.csc_array(sp.diags_array(diagonal[linked]) - adjacency[linked][:, linked])
    lu = sp.linalg.splu(
        matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )

    def solve(residual: Floats) -> Floats:
        solution = residual / diagonal
        solution[linked] = lu.solve(residual[linked])
        return solution

    return solve


def _cycle(adjacency: sp.csr_array, ground: Floats) -> Operator:
    """An approximate inverse: smooth (Jacobi), correct on a coarser graph, and smooth again."""
    diagonal = ground + adjacency @ np.ones(ground.size)
    if adjacency.nnz // 2 - np.count_nonzero(np.diff(adjacency.indptr)) <= DIRECT_CYCLES:
        return _factorised(adjacency, diagonal)
    count, aggregate = _aggregates(adjacency, diagonal)
    merged = _merged(sp.triu(adjacency, format="csr"), aggregate, aggregate, count)
    coarse = _cycle(merged, group_sum(aggregate, ground, count))

    def cycle(residual: Floats) -> Floats:
        estimate = residual / diagonal
        left = group_sum(aggregate, adjacency @ estimate, count)
        estimate += coarse(left)[aggregate]
        return (residual + adjacency @ estimate) / diagonal

    return cycle


def _aggregates(adjacency: sp.csr_array, diagonal: Floats) -> tuple[int, Indices]:
    """Join each node to its strongest neighbour. Hubs count for less; a fixed draw breaks ties."""
    size, starts = diagonal.size, adjacency.indptr
    appeal = np.random.default_rng(0).uniform(1, 1.5, size) / np.sqrt(diagonal)
    # Positive floats order as their bits do, so one maximum finds the strength and the neighbour.
    keys = (adjacency.data * appeal[adjacency.indices]).view(np.int64)
    keys &= -(1 << 32)
    keys |= adjacency.indices
    linked = starts[1:] > starts[:-1]
    # Nodes with no neighbour are solved by smoothing alone, so one aggregate takes them all.
    target = np.full(size, np.argmin(linked), dtype=np.int32)
    target[linked] = np.maximum.reduceat(keys, starts[:-1][linked]).astype(np.int32)
    pointers = (np.ones(size), target, np.arange(size + 1, dtype=np.int32))
    return sp.csgraph.connected_components(
        sp.csr_array(pointers, shape=(size, size)), directed=False
    )


def _merged(edges: sp.csr_array, of_rows: Indices, of_columns: Indices, count: int) -> sp.csr_array:
    """The graph between the aggregates, from each edge given once."""
    first, second = np.repeat(of_rows, np.diff(edges.indptr)), of_columns[edges.indices]
    between = np.flatnonzero(first != second)
    half = sp.csr_array((edges.data[between], (first[between], second[between])), (count, count))
    half.data /= STEEPNESS
    return half + half.T
