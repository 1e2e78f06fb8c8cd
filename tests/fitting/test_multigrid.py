"""The Laplacian solver behind the fit. Work is counted in steps, not in seconds."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from scaleplug.fitting import multigrid
from scaleplug.fitting.multigrid import solve_laplacian


def system(shape, n, weight=1e-3):
    random, side = np.random.default_rng(1), int(n**0.5)
    path = sp.eye_array(side) + sp.eye_array(side, k=1)
    links = {
        "chain": lambda: sp.diags_array([np.ones(n - k) for k in range(5)], offsets=range(5)),
        "tangle": lambda: sp.coo_array((np.ones(4 * n), random.integers(0, n // 3, (2, 4 * n)))),
        "blocks": lambda: sp.kron(sp.eye_array(n // 4), np.ones((4, 4))),
        "grid": lambda: sp.kron(path, path),
    }[shape]().tocsr()
    adjacency = sp.block_array([[None, links], [links.T, None]])
    ground = np.full(adjacency.shape[0], weight)
    laplacian = (sp.diags_array(adjacency.sum(axis=1) + ground) - adjacency).tocsc()
    return links, ground, laplacian, random


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["chain", "tangle", "blocks"])
def test_multigrid_agrees_with_a_direct_solve(shape):
    links, ground, laplacian, random = system(shape, 3000)
    rhs = laplacian @ random.uniform(-30, 30, ground.size)
    assert solve_laplacian(links, ground, rhs) == pytest.approx(spsolve(laplacian, rhs), abs=0.5)


def test_a_block_with_no_side_is_solved():
    links = sp.csr_array(np.ones((1, 1)))
    assert np.diff(solve_laplacian(links, np.zeros(2), np.array([-3.0, 3]))) == pytest.approx([3])


@pytest.mark.parametrize("shape", ["chain", "grid"])
def test_a_long_graph_takes_few_steps(shape, monkeypatch):
    links, ground, laplacian, random = system(shape, 90_000, 1e-7)
    steps, real = [], multigrid._dot
    monkeypatch.setattr(multigrid, "_dot", lambda *pair: steps.append(0.5) or real(*pair))
    solve_laplacian(links, ground, laplacian @ random.normal(size=ground.size).cumsum())
    assert sum(steps) <= 20


@pytest.mark.slow
def test_blocks_with_no_side_do_not_drift_beside_a_large_one():
    """Their level is free, so it has to stay where it started."""
    random = np.random.default_rng(1)
    blocks = [system("grid", size)[0] for size in (40_000, 900, 400, 100, 25)]
    links = sp.block_diag(blocks, format="csr")
    adjacency = sp.block_array([[None, links], [links.T, None]])
    ground = np.zeros(adjacency.shape[0])
    ground[:40_000:50] = 0.1
    wanted = random.uniform(-10, 10, ground.size)
    rhs = (adjacency.sum(axis=1) + ground) * wanted - adjacency @ wanted
    assert solve_laplacian(links, ground, rhs) == pytest.approx(wanted, abs=3)
