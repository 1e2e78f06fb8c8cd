"""When our own way stalls or fails, the plain solver's answer comes back, in time."""

import time
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from families import supply_chain
from models import knapsacks, reference_optimum, solved

from scaleplug.backends import make_backend
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Settings
from scaleplug.solution import Solution, Status
from scaleplug.solving import floor, runner

LP = replace(supply_chain(1), cost=supply_chain(1).cost * 1e6)
MIP = replace(knapsacks(1, 2, 12), cost=knapsacks(1, 2, 12).cost * 1e6)
QP = replace(LP, hessian=1e6 * sp.eye_array(LP.shape[1], format="csr"))
SCALED = "this solve is scaled"


@pytest.fixture(autouse=True)
def marked_solves(monkeypatch, clock):
    """So that a fake solver can tell our solves from the plain one."""
    real = runner._scaled

    def scaled(settings, factors):
        return real(settings if factors.are_ones else settings.noting(SCALED), factors)

    monkeypatch.setattr(runner, "_scaled", scaled)


def when_scaled(monkeypatch, solver, behave):
    """Replace each solve of a scaled problem."""
    kind = type(make_backend(solver))
    real = kind.solve

    def solve(self, lp, settings):
        return behave(settings) if SCALED in settings.notes else real(self, lp, settings)

    monkeypatch.setattr(kind, "solve", solve)


def stall(settings):
    """As a solver that makes no progress, but can be stopped."""
    deadline = time.monotonic() + (settings.time_limit or 600)
    while time.monotonic() < deadline:
        if settings.keep_going and not settings.keep_going(lambda: False):
            return Solution(Status.OTHER_LIMIT, stalled=True)
        time.monotonic.skip(0.2)
    assert settings.time_limit, "with no limit, the solve would have hung"
    return Solution(Status.TIME_LIMIT)


FAULTS = {
    "stall": stall,
    "error": lambda _: Solution(Status.ERROR, message="broken"),
    "infeasible": lambda _: Solution(Status.INFEASIBLE),
}


@pytest.mark.parametrize("limit", [None, 30])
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
    calls = []

    def fail_then_stall(settings):
        calls.append(settings.time_limit)
        return stall(replace(settings, keep_going=None)) if calls[1:] else Solution(Status.ERROR)

    when_scaled(monkeypatch, "highs", fail_then_stall)
    monkeypatch.setattr(floor, "FIRST_TRIAL_SECONDS", 600)
    result = solved(LP).result
    assert result.verified and result.objective == pytest.approx(reference_optimum(LP))
    assert calls[0] is None and calls[1:] and all(5 <= limit < 60 for limit in calls[1:])


def test_a_real_solver_can_be_stopped(solver):
    started = time.monotonic()
    settings = Settings(mip_gap=0, keep_going=lambda _: time.monotonic() < started + 1)
    found = make_backend(solver).solve(knapsacks(1), settings)
    assert (found.status, found.stalled) == (Status.OTHER_LIMIT, True)


def test_an_iteration_budget_is_a_stall_and_a_users_limit_is_not(solver):
    backend, lp = make_backend(solver), supply_chain(1, 9, 9, 9)
    assert backend.solve(lp, Settings(iteration_budget=2)).stalled
    options = {"simplex_iteration_limit" if solver == "highs" else "maxIterations": 2}
    assert solved(lp, solver, options=options).result.status == "other_limit"


def test_a_mip_search_yields_only_after_it_has_had_its_time(monkeypatch, clock):
    """The plain solver takes 3 s here, so ours gets 20 times as long."""
    real, ended = Highs.solve, []

    def solve(self, lp, settings):
        if SCALED in settings.notes and lp.discrete.any():
            found = stall(settings)
            ended.append(time.monotonic())
            return found
        if lp.discrete.any() and (settings.time_limit or 9) < 3:
            return stall(settings)
        clock.skip(3)
        return real(self, lp, settings)

    monkeypatch.setattr(Highs, "solve", solve)
    started = time.monotonic()
    assert solved(MIP).result.verified and ended[0] - started >= 60


def test_a_plain_optimum_that_is_wrong_does_not_end_our_solve(monkeypatch):
    real = Highs.solve

    def solve(self, lp, settings):
        found = real(self, lp, replace(settings, keep_going=None))
        if SCALED not in settings.notes:
            return replace(found, values=found.values * (1 + 2e-5))
        stopped = stall(replace(settings, time_limit=10))
        return stopped if stopped.stalled else found

    monkeypatch.setattr(Highs, "solve", solve)
    assert solved(LP).result.scaling == "auto (robust Curtis-Reid)"


def test_a_qp_that_highs_cannot_finish_goes_to_the_interior_point(monkeypatch):
    monkeypatch.setattr(Highs, "solve", lambda self, lp, settings: stall(settings))
    result = solved(replace(QP, cost=QP.cost / 1e6, hessian=QP.hessian / 1e6)).result
    assert result.verified and "PIQP" in result.attempts[1].step


def test_a_solver_that_cycles_is_stopped_by_its_iterations(monkeypatch):
    real = Highs.solve

    def solve(self, lp, settings):
        assert settings.iteration_budget < 1e4
        return (
            real(self, lp, settings)
            if settings.careful
            else Solution(Status.OTHER_LIMIT, stalled=True)
        )

    monkeypatch.setattr(Highs, "solve", solve)
    assert solved(supply_chain(1)).result.verified


def test_a_point_of_the_plain_trial_refutes_our_finished_search(solver, monkeypatch):
    best = solved(MIP, solver, mip_gap=0).result.objective

    def slow_and_wrong(settings):
        time.monotonic.skip(3)
        settings.keep_going(lambda: False)
        return Solution(Status.OPTIMAL, np.zeros(12), bound=0.0)

    when_scaled(monkeypatch, solver, slow_and_wrong)
    assert solved(MIP, solver, mip_gap=0, confirm=False).result.objective == best
