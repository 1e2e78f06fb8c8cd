"""The one way to run a child process: its clock, Ctrl-C, other output, and failures."""

import _thread
import os
import sys

import pytest
from models import worked_example

from scaleplug.backends.child.function import solve_apart
from scaleplug.backends.child.program import run
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Settings
from scaleplug.solution import Status

LP = worked_example().minimizing()


def python(code):
    return [sys.executable, "-S", "-c", code]


def test_input_goes_in_and_both_outputs_come_back():
    code = "import sys; print(len(sys.stdin.read()), flush=True); sys.exit('no')"
    lines = []
    ended = run(python(code), 1e12, given=b"x" * 10**6, echo=lines.append)
    assert lines == ["1000000\n", "no\n"] and ended.log == "".join(lines)
    assert ended.failure == "ended with exit code 1" and not ended.timed_out


@pytest.mark.parametrize("given", [None, b"x" * 10**6], ids=["no input", "unread input"])
def test_it_is_killed_at_its_deadline(given):
    assert run(python("import time; time.sleep(600)"), 0.2, given=given).timed_out


def test_a_program_that_cannot_start_is_a_failure_and_no_exception(tmp_path):
    assert "cannot be run" in run([str(tmp_path / "missing")], None).failure


def test_ctrl_c_is_heard_where_it_only_sets_a_flag():
    code = "import time; print(flush=True); time.sleep(600)"
    with pytest.raises(KeyboardInterrupt):
        run(python(code), None, echo=lambda _: _thread.interrupt_main())


@pytest.mark.slow
def test_what_python_prints_as_it_starts_does_no_harm(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    found = solve_apart("HiGHS", Highs().solve, LP, Settings(time_limit=1e9))
    assert found.values == pytest.approx([0, 50])


@pytest.mark.slow
def test_a_crash_is_a_status():
    found = solve_apart("It", divmod, LP, Settings())
    assert found.status == Status.ERROR and found.message.startswith("It ended with exit code")


def test_the_clock_ends_a_function():
    found = solve_apart("HiGHS", Highs().solve, LP, Settings(time_limit=1e-3))
    assert found.status == Status.TIME_LIMIT
