"""When our own way stalls or fails, the plain solver's answer comes back, in time."""

import time
from dataclasses import replace

import pytest
import scipy.sparse as sp
from families import supply_chain
from models import knapsacks, reference_optimum, solved

from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Settings
from scaleplug.solution import Solution, Status
from scaleplug.solving import floor, runner

LP = replace(supply_chain(1), cost=supply_chain(1).cost * 1e6)
MIP = replace(knapsacks(1, 2, 12), cost=knapsacks(1, 2, 12).cost * 1e6)
QP = replace(LP, hessian=1e6 * sp.eye_array(LP.shape[1], format="csr"))


def when_scaled(monkeypatch, solver, behave):
    """Replace each solve of a scaled problem."""
    kind = type(make_backend(solver))
    real = kind.solve

    def solve(self, lp, settings):
        return behave(settings) if settings.is_scaled else real(self, lp, settings)

    monkeypatch.setattr(kind, "solve", solve)
    monkeypatch.setattr(floor, "FIRST_TRIAL_SECONDS", 0.5)
    monkeypatch.setattr(floor, "PATIENCE_SECONDS", 1.0)
    monkeypatch.setattr(floor, "PATIENCE_RATIO", 0)


def stall(settings):
    """As a solver that makes no progress, but can be stopped."""
    deadline = time.monotonic() + (settings.time_limit or 60)
    while time.monotonic() < deadline:
        if settings.keep_going and not settings.keep_going(lambda: False):
            return Solution(Status.OTHER_LIMIT, stalled=True)
        time.sleep(0.02)
    assert settings.time_limit, "with no limit, the solve would have hung"
    return Solution(Status.TIME_LIMIT)


FAULTS = {
    "stall": stall,
    "error": lambda _: Solution(Status.ERROR, message="broken"),
    "infeasible": lambda _: Solution(Status.INFEASIBLE),
}


@pytest.mark.parametrize("limit", [None, 3])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("lp", [LP, MIP, QP], ids=["lp", "mip", "qp"])
def test_the_plain_answer_wins(solver, monkeypatch, lp, fault, limit):
    if lp is QP and solver == "cbc":
        pytest.skip("CBC takes no QPs")
    expected = solved(lp, solver).result.objective
    when_scaled(monkeypatch, solver, FAULTS[fault])
    result = solved(lp, solver, time_limit=limit, confirm=False).result
    assert result.status == "optimal" and result.objective == pytest.approx(expected)
    assert result.verified


def test_a_plain_claim_that_bad_units_blur_is_not_verified(solver, monkeypatch):
    when_scaled(monkeypatch, solver, FAULTS["error"])
    assert not solved(replace(MIP, cost=MIP.cost * 1e-18), solver, confirm=False).result.verified


def test_a_repair_that_stalls_leaves_time_for_the_next(monkeypatch):
    monkeypatch.setattr(runner, "REPAIR_SECONDS", 0.1)
    calls = []

    def fail_then_stall(settings):
        calls.append(settings.time_limit)
        return stall(replace(settings, keep_going=None)) if calls[1:] else Solution(Status.ERROR)

    when_scaled(monkeypatch, "highs", fail_then_stall)
    monkeypatch.setattr(floor, "FIRST_TRIAL_SECONDS", 60)
    result = solved(LP).result
    assert result.verified and result.objective == pytest.approx(reference_optimum(LP))
    assert calls[0] is None and calls[1:] and None not in calls[1:]


def test_a_real_solver_can_be_stopped(solver):
    started = time.monotonic()
    settings = Settings(mip_gap=0, keep_going=lambda _: time.monotonic() < started + 2)
    found = make_backend(solver).solve(knapsacks(1), settings)
    assert (found.status, found.stalled) == (Status.OTHER_LIMIT, True)


def test_an_iteration_budget_is_a_stall_and_a_users_limit_is_not(solver):
    backend, lp = make_backend(solver), supply_chain(1, 9, 9, 9)
    assert backend.solve(lp, Settings(iteration_budget=2)).stalled
    options = {"simplex_iteration_limit" if solver == "highs" else "maxIterations": 2}
    assert solved(lp, solver, options=options).result.status == "other_limit"
