"""Budgets are counted, so answers repeat; and a time limit reaches all that we do."""

import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from families import heating, supply_chain
from kinds import make
from models import INF, knapsacks, problem, solved

from scaleplug.backends import make_backend, piqp
from scaleplug.backends.protocol import Settings
from scaleplug.reductions.big_m import tighten
from scaleplug.solution import Status


def projection(n):
    """The nearest point to (1, 2, ..., n) whose sum is 0: each less their mean."""
    lp = problem(np.ones((1, n)), -np.arange(1.0, n + 1), (0, 0), (-INF, INF))
    return replace(lp, hessian=sp.eye_array(n, format="csr"))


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
    assert budgets[0] is None and budgets[1] < 1000


def test_piqp_in_its_own_process_gives_the_answer_and_obeys_the_clock():
    qp = projection(2 * piqp.MOST_IN_PROCESS)
    found = piqp.solve_by_piqp(qp, Settings())
    assert found.values == pytest.approx(qp.cost.mean() - qp.cost, abs=1e-6)
    assert found.duals == pytest.approx([qp.cost.mean()])
    assert piqp.solve_by_piqp(qp, Settings(time_limit=1e-3)).status == Status.TIME_LIMIT


def test_a_crash_of_piqp_is_an_error_status(monkeypatch):
    def crash(command, **_):
        raise subprocess.CalledProcessError(-11, command)

    monkeypatch.setattr(subprocess, "run", crash)
    assert piqp.solve_by_piqp(projection(700), Settings()).status == Status.ERROR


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
