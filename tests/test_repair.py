"""Repair of LP answers, and what is left when a solver fails."""

import os
import signal
import sys
import tempfile
import textwrap
import threading
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from models import INF, as_pyomo, knapsacks, problem, random_lp, reference_optimum, solved

import scaleplug
from scaleplug.backends.cbc import program as cbc_program
from scaleplug.backends.cbc import solver as cbc_backend
from scaleplug.backends.highs.solver import Highs
from scaleplug.solution import Solution, Status

posix = pytest.mark.skipif(os.name != "posix", reason="uses signals and a script as the program")
TINY_DEMANDS = problem([[1, 1], [1, 0]], [1, 2], ([5e-9, -INF], [INF, 3e-9]))


def steps(result):
    return [attempt.step for attempt in result.attempts]


def sabotage(monkeypatch, spoil, times=INF):
    """Pass HiGHS's first answers through `spoil`."""
    real, calls = Highs.solve, []

    def solve(self, lp, settings):
        calls.append(settings)
        solution = real(self, lp, settings)
        return spoil(solution) if len(calls) <= times else solution

    monkeypatch.setattr(Highs, "solve", solve)
    return calls


def test_refinement_mends_an_answer_and_keeps_an_explicit_mask(solver):
    result = solved(TINY_DEMANDS, solver, scaling=0).result
    assert result.verified and result.objective == pytest.approx(7e-9, rel=1e-9, abs=0)
    assert steps(result)[:2] == ["solve", "refine"]
    assert set(result.row_factors.values()) == set(result.variable_factors.values()) == {1}


def test_without_repair_the_failure_is_told(solver):
    model = as_pyomo(TINY_DEMANDS)
    with pytest.warns(scaleplug.UnverifiedWarning, match=r"row 'row\[0\]' is violated"):
        result = scaleplug.solve(model, solver, scaling=0, repair=False)
    assert steps(result) == ["solve"] and "NOT VERIFIED" in str(result)


@pytest.mark.parametrize("claim", [Status.INFEASIBLE, Status.UNBOUNDED, Status.ERROR])
def test_a_false_claim_is_overturned(monkeypatch, claim):
    sabotage(monkeypatch, lambda _: Solution(claim), times=1)
    result = solved(random_lp(1)).result
    assert result.verified and result.objective == pytest.approx(reference_optimum(random_lp(1)))


def test_every_step_is_tried_within_one_time_limit(monkeypatch):
    calls = sabotage(
        monkeypatch, lambda s: (s.values is not None and replace(s, values=s.values + 1)) or s
    )
    lp = replace(random_lp(1), upper=np.append(random_lp(1).upper[:-1], 1e12))
    result = solved(lp, time_limit=100).result
    assert (result.status, result.verified) == ("optimal", False) and result.faults
    plans = [step for step in steps(result) if not step.startswith(("refine", "seek"))]
    assert plans == [
        "solve",
        "put stand-in bounds back",
        "tighten tolerances, skip presolve",
        "scale by the answer",
        "use another scaling",
        "use no scaling",
    ]
    limits = [settings.time_limit for settings in calls]
    assert limits == sorted(limits, reverse=True) and limits[-1] < limits[0] <= 100


def test_rounded_data_gets_the_plain_answer_and_a_warning():
    lp = problem([[1, 1, 1]], 1, (1, 1), (0, 0.33333333))
    result = solved(lp).result
    assert (result.status, result.verified) == ("optimal", False) and "hair" in result.faults[0]
    assert solved(lp, check_tolerance=1e-6).result.verified


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder for temporary files, which must be empty afterwards."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert not list(folder.iterdir())


def fake_cbc(tmp_path, real, afterwards):
    path = tmp_path / "cbc"
    script = f"""\
        #!{sys.executable}
        import os, pathlib, subprocess, sys, time
        subprocess.run([{real!r}, *sys.argv[1:]])
        if "model.mps" in sys.argv:
            pathlib.Path({str(tmp_path / "pid")!r}).write_text(str(os.getpid()))
            {afterwards}
        """
    path.write_text(textwrap.dedent(script))
    path.chmod(0o755)
    return path


def assert_gone(tmp_path):
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


@posix
@pytest.mark.parametrize(
    "fault",
    [
        "os.kill(os.getpid(), 9)",
        "os.remove('status.txt')",
        "os.remove('numbers.bin')",
        "os.truncate('numbers.bin', 48)",
    ],
)
def test_a_broken_cbc_leaves_nothing_behind(cbc, tmp_path, scratch, fault):
    model = as_pyomo(random_lp(1))
    model.x[0].value = 0.5
    with pytest.warns(scaleplug.UnverifiedWarning, match="CBC ended"):
        result = scaleplug.solve(model, "cbc", executable=fake_cbc(tmp_path, cbc, fault))
    assert (result.status, result.verified) == ("error", False)
    assert [variable.value for variable in model.x.values()] == [0.5] + [None] * 7


@posix
def test_a_cbc_that_ignores_its_limit_is_killed(cbc, tmp_path, scratch, monkeypatch):
    monkeypatch.setattr(cbc_backend, "GRACE_SECONDS", 1.0)
    program = fake_cbc(tmp_path, cbc, "time.sleep(600)")
    assert (
        solved(random_lp(1), "cbc", executable=program, time_limit=0.5).result.status
        == "time_limit"
    )
    assert_gone(tmp_path)


@posix
def test_a_time_limit_ends_the_cbc_below_a_launcher(cbc, tmp_path, scratch, monkeypatch):
    monkeypatch.setattr(cbc_backend, "GRACE_SECONDS", 1.0)
    (launcher := tmp_path / "launcher").write_text(
        f'#!/bin/sh\n{fake_cbc(tmp_path, cbc, "time.sleep(600)")} "$@"\nexit $?\n'
    )
    launcher.chmod(0o755)
    # The call returns only once every process that could write to the log is gone.
    result = solved(random_lp(1), "cbc", executable=launcher, time_limit=0.5).result
    assert result.status == "time_limit"


@posix
def test_ctrl_c_stops_cbc(cbc, tmp_path, scratch):
    program = fake_cbc(tmp_path, cbc, "os.kill(os.getppid(), 2); time.sleep(600)")
    model = as_pyomo(random_lp(1))
    with pytest.raises(KeyboardInterrupt):
        scaleplug.solve(model, "cbc", executable=program)
    assert_gone(tmp_path)
    assert model.x[0].value is None


@posix
def test_ctrl_c_stops_highs():
    class Interrupter:
        sent = False

        def write(self, text):
            if "Presolv" in text and not self.sent:
                self.sent = True
                os.kill(os.getpid(), signal.SIGINT)

    model, threads = as_pyomo(knapsacks(1)), threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        scaleplug.solve(model, mip_gap=0, time_limit=60, log=Interrupter())
    assert threading.active_count() == threads and model.x[0].value is None


def test_a_missing_cbc_says_how_to_get_one(monkeypatch):
    with pytest.raises(scaleplug.SolverNotFoundError, match="nowhere"):
        solved(random_lp(1), "cbc", executable="nowhere/cbc")
    monkeypatch.setattr(cbc_program.shutil, "which", lambda _: None)
    with pytest.raises(scaleplug.SolverNotFoundError, match="cbcbox"):
        solved(random_lp(1), "cbc")
    assert not pyo.SolverFactory("scaleplug:cbc").available()
