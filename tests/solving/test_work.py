"""Budgets are counted, so answers repeat; and a time limit reaches all that we do."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from families import heating, supply_chain
from kinds import make
from models import INF, knapsacks, problem, solved

from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Settings
from scaleplug.reductions.big_m import tighten
from scaleplug.solving.attempts import stoppable
from scaleplug.solving.work import most_work_of_factorising


def projection(n):
    """The nearest point to (1, 2, ..., n) whose sum is 0: each less their mean."""
    lp = problem(np.ones((1, n)), -np.arange(1.0, n + 1), (0, 0), (-INF, INF))
    return replace(lp, hessian=sp.eye_array(n, format="csr"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [heating(1), projection(2000), knapsacks(1, 2, 12), make("outlier_fit", 0).written],
    ids=["qp", "large qp", "mip", "big M"],
)
def test_a_busy_machine_takes_the_same_steps(solver, monkeypatch, model):
    if model.hessian is not None and solver == "cbc":
        pytest.skip("CBC takes no QPs")
    idle, real = solved(model, solver), time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: 1e4 * real())
    busy = solved(model, solver)
    assert busy.result.verified and np.array_equal(busy.values, idle.values)
    assert [a.step for a in busy.result.attempts] == [a.step for a in idle.result.attempts]


@pytest.mark.slow
def test_both_solvers_count_their_steps(solver):
    backend = make_backend(solver)
    assert backend.solve(supply_chain(1, 9, 9, 9), Settings()).steps > 5
    stopped = backend.solve(knapsacks(1, 5, 60), Settings(node_budget=20))
    assert stopped.stalled and 10 <= stopped.steps <= 40


def test_a_plain_infeasible_is_doubted_on_a_small_budget(monkeypatch):
    kind, budgets = type(make_backend("highs")), []
    real = kind.solve
    monkeypatch.setattr(kind, "solve", lambda *a: budgets.append(a[2].node_budget) or real(*a))
    result = solved(problem([[5, 5]], 0, (12, 12), (-INF, INF), [0, 1])).result
    assert (result.status, result.verified) == ("infeasible", True)
    assert budgets[0] is None and budgets[-1] < 1000


def tangled(n):
    """Its factors fill in, whatever their order."""
    random = np.random.default_rng(0)
    places = np.repeat(np.arange(n // 2), 8), random.integers(0, n, 4 * n)
    matrix = sp.csr_array((random.uniform(1, 2, 4 * n), places), (n // 2, n))
    return problem(matrix, -random.uniform(1, 2, n), (-INF, 1), hessian=sp.eye_array(n).tocsr())


def test_only_a_qp_that_fills_in_is_slow_to_factorise():
    assert most_work_of_factorising(projection(20_000)) < 0.01
    assert most_work_of_factorising(tangled(20_000)) > 100


@pytest.mark.slow
def test_in_their_own_processes_piqp_and_the_polish_give_the_same_answer(monkeypatch):
    here = solved(projection(2000))
    monkeypatch.setattr(stoppable, "MOST_UNSTOPPABLE_WORK", 0)
    apart = solved(projection(2000), time_limit=1e9)
    assert apart.result.verified and apart.values == pytest.approx(here.values)
    assert [each.step for each in apart.result.attempts] == [
        "use an interior point (PIQP)",
        "polish",
    ]


@pytest.mark.slow
def test_a_qp_that_runs_out_of_time_leaves_no_thread():
    threads = threading.active_count()
    assert solved(tangled(20_000), time_limit=2).result.status == "time_limit"
    assert threading.active_count() == threads


@pytest.mark.slow
def test_a_dense_row_does_not_fill_the_polish_in(monkeypatch):
    real, sizes = sp.linalg.splu, []

    def splu(*arguments, **keywords):
        sizes.append((lu := real(*arguments, **keywords)).nnz)
        return lu

    monkeypatch.setattr(sp.linalg, "splu", splu)
    qp = projection(3000)
    heavy = replace(qp, matrix=qp.matrix * 64)
    assert solved(heavy, scaling=0).result.verified and max(sizes) < 20 * 3000


def test_tightening_stops_in_time_for_the_solver(monkeypatch, clock):
    real, calls = tighten.enough_for_rows, []

    def slow(*arguments):
        calls.append(clock.skip(10))
        return real(*arguments)

    monkeypatch.setattr(tighten, "enough_for_rows", slow)
    monkeypatch.setattr(tighten, "has_settled", lambda *_: False)
    matrix = [[1, -1e9], [1, 0]]
    mip = problem(matrix, [-1, 9], (-INF, [0, 30]), (0, [INF, 1]), [1])
    assert solved(mip, time_limit=100).result.objective == pytest.approx(-21) and len(calls) <= 3
