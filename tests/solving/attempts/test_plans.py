"""When our own way stalls or fails, the plain solver's answer comes back, in time."""

import time
from dataclasses import replace

import pytest
import scipy.sparse as sp
from families import supply_chain
from models import knapsacks, reference_optimum, solved

from scaleplug.backends import make_backend
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Settings
from scaleplug.solution import Solution, Status
from scaleplug.solving import runner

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
    """As a solver that cycles until one of its budgets ends."""
    if settings.iteration_budget or not settings.time_limit:
        return Solution(Status.OTHER_LIMIT, stalled=True)
    return use_up_the_time(settings)


def use_up_the_time(settings):
    time.monotonic.skip(settings.time_limit)
    return Solution(Status.TIME_LIMIT)


FAULTS = {
    "stall": stall,
    "error": lambda _: Solution(Status.ERROR, message="broken"),
    "infeasible": lambda _: Solution(Status.INFEASIBLE),
}


@pytest.mark.slow
@pytest.mark.parametrize("limit", [None, 30])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("lp", [LP, MIP, QP], ids=["lp", "mip", "qp"])
def test_the_plain_answer_wins(solver, monkeypatch, lp, fault, limit):
    if lp is QP and solver == "cbc":
        pytest.skip("CBC takes no QPs")
    if (lp is MIP, fault, limit) == (True, "stall", 30):
        pytest.skip("A search that stalls cannot be told from one that needs all the time")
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
        return use_up_the_time(settings) if calls[1:] else Solution(Status.ERROR)

    when_scaled(monkeypatch, "highs", fail_then_stall)
    result = solved(LP, time_limit=64).result
    assert result.verified and result.objective == pytest.approx(reference_optimum(LP))
    assert calls[:3] == pytest.approx([64, 32, 16], abs=5)


def test_an_iteration_budget_is_a_stall_and_a_users_limit_is_not(solver):
    backend, lp = make_backend(solver), supply_chain(1, 9, 9, 9)
    assert backend.solve(lp, Settings(iteration_budget=2)).stalled
    options = {"simplex_iteration_limit" if solver == "highs" else "maxIterations": 2}
    assert solved(lp, solver, options=options).result.status == "other_limit"


def test_the_plain_solve_follows_an_interior_point_too(monkeypatch):
    when_scaled(monkeypatch, "highs", FAULTS["error"])
    result = solved(LP, options={"solver": "ipm", "run_crossover": "off"}).result
    assert result.verified and result.attempts[-1].step == "use no scaling"
    assert result.objective == pytest.approx(reference_optimum(LP))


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
