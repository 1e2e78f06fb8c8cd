"""What is left when the CBC program fails, overruns or is interrupted."""

import os
import select
import signal
import subprocess
import sys
import tempfile
import textwrap
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from models import as_pyomo, knapsacks, random_lp, solved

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


@pytest.mark.slow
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


@pytest.mark.slow
@posix
def test_a_cbc_that_ignores_its_limit_is_killed(cbc, tmp_path, scratch, monkeypatch):
    monkeypatch.setattr(cbc_backend, "GRACE_SECONDS", 1.0)
    program = fake_cbc(tmp_path, cbc, "time.sleep(600)")
    assert (
        solved(random_lp(1), "cbc", executable=program, time_limit=0.5).result.status
        == "time_limit"
    )
    assert_gone(tmp_path)


@pytest.mark.slow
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


JOB = """
import signal, sys
from concurrent.futures import ThreadPoolExecutor
import scaleplug

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it.
with ThreadPoolExecutor(1) as pool:
    pool.submit(scaleplug.solve, sys.argv[1], "cbc", executable=sys.argv[2]).result()
"""


@pytest.mark.slow
@posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL", "SIGTERM to Python alone"])
def test_cbc_ends_with_its_job(cbc, tmp_path, ending):
    """This CBC is below a launcher, hears no signal, and holds a pipe open as long as it lives."""
    os.mkfifo(fifo := tmp_path / "alive")
    (model := tmp_path / "model.lp").write_text("min\n x\nst\n x + y >= 1\nend\n")
    (launcher := tmp_path / "launcher").write_text(
        f'#!/bin/sh\n[ "$1" = model.mps ] || exec "{cbc}" "$@"\n'
        f"(trap '' INT TERM; echo started; exec sleep 100) > \"{fifo}\"\nexit $?\n"
    )
    launcher.chmod(0o755)
    with (
        open(os.open(fifo, os.O_RDONLY | os.O_NONBLOCK), "rb", 0) as alive,
        subprocess.Popen(
            [sys.executable, "-c", JOB, model, launcher],
            env=os.environ | {"TMPDIR": str(tmp_path)},
            stderr=subprocess.DEVNULL,
            process_group=0,
        ) as job,
    ):
        try:
            assert select.select([alive], [], [], 60)[0] and alive.read() == b"started\n"
            send = os.kill if "alone" in ending else os.killpg
            send(job.pid, getattr(signal, ending.split()[0]))
            assert job.wait(60)
            assert select.select([alive], [], [], 60)[0] and alive.read() == b""
        finally:
            job.kill()


@pytest.mark.slow
@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_cbc_that_was_told_to_end_is_not_run_again(cbc, tmp_path, scratch, number):
    (launcher := tmp_path / "launcher").write_text(
        f'#!/bin/sh\n[ "$1" = model.mps ] || exec "{cbc}" "$@"\necho $$ >> "{tmp_path}/pids"\n'
        f"(while sleep 0.5 && kill -{number:d} $$; do :; done) > /dev/null 2>&1 &\n"
        f'exec "{cbc}" "$@"\n'
    )
    launcher.chmod(0o755)
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        pool.submit(solved, knapsacks(1), "cbc", executable=launcher, time_limit=60).result()
    assert len((tmp_path / "pids").read_text().split()) == 1


def test_a_missing_cbc_says_how_to_get_one(monkeypatch):
    with pytest.raises(scaleplug.SolverNotFoundError, match="nowhere"):
        solved(random_lp(1), "cbc", executable="nowhere/cbc")
    monkeypatch.setattr(cbc_program.shutil, "which", lambda _: None)
    with pytest.raises(scaleplug.SolverNotFoundError, match="cbcbox"):
        solved(random_lp(1), "cbc")
    assert not pyo.SolverFactory("scaleplug:cbc").available()
