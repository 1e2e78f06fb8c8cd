"""What is left when the CBC program fails, overruns or is interrupted."""

import os
import sys
import tempfile
import textwrap

import pyomo.environ as pyo
import pytest
from models import as_pyomo, random_lp, solved

import scaleplug
from scaleplug.backends.cbc import program as cbc_program
from scaleplug.backends.cbc import solver as cbc_backend

posix = pytest.mark.skipif(os.name != "posix", reason="uses signals and a script as the program")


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


def test_a_missing_cbc_says_how_to_get_one(monkeypatch):
    with pytest.raises(scaleplug.SolverNotFoundError, match="nowhere"):
        solved(random_lp(1), "cbc", executable="nowhere/cbc")
    monkeypatch.setattr(cbc_program.shutil, "which", lambda _: None)
    with pytest.raises(scaleplug.SolverNotFoundError, match="cbcbox"):
        solved(random_lp(1), "cbc")
    assert not pyo.SolverFactory("scaleplug:cbc").available()
