"""The command in a long run: its line of progress, and Ctrl-C."""

import json
import os
import re
import select
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from scaleplug.adapters.model_file import read_model
from scaleplug.backends.cbc.progress import with_progress
from scaleplug.pipeline import solve_problem
from scaleplug.solving.request import Request

SHARES = np.random.default_rng(1).integers(100, size=(6, 50))
HALVES = SHARES.sum(axis=1) // 2
PRIZE, PENALTY = 1e18, 1e15


@pytest.fixture
def market_split(tmp_path):
    """Points come at once, the bound stays at PRIZE, and the search takes hours."""
    lines = ["Maximize", *(f"- {PENALTY} over{i} - {PENALTY} under{i}" for i in range(6))]
    lines += [f"+ {PRIZE}", "Subject To"]
    for i, shares in enumerate(SHARES):
        lines += [*(f"+ {share} x{j}" for j, share in enumerate(shares))]
        lines += [f"- over{i} + under{i} = {HALVES[i]}"]
    lines += ["Binary", *(f"x{j}" for j in range(50)), "End"]
    (path := tmp_path / "split.lp").write_text("\n".join(lines))
    return path


def objective_of(values):
    return PRIZE - PENALTY * abs(SHARES @ [values[f"x{j}"] for j in range(50)] - HALVES).sum()


def test_a_stop_ends_the_search_as_a_time_limit_would(market_split, solver):
    stop, heard = threading.Event(), []

    def progress(objective, bound):
        if np.isfinite([objective, bound]).all():
            heard.append((-objective, -bound))
            stop.set()

    problem, request = read_model(market_split), Request.of(solver=solver)
    result = solve_problem(problem, request, stop=stop, progress=progress)
    assert result.status == "time_limit" and result.faults == ("the solve was interrupted",)
    assert result.objective_factor != 1 and heard[0][1] == pytest.approx(PRIZE)
    assert result.objective == pytest.approx(objective_of(result.values))
    assert PRIZE / 10 < heard[0][0] <= result.objective * (1 + 1e-6)


def test_a_stop_before_the_solver_starts_leaves_no_point(market_split, solver):
    (stop := threading.Event()).set()
    result = solve_problem(read_model(market_split), Request.of(solver=solver), stop=stop)
    assert (result.status, result.verified, result.values) == ("time_limit", False, {})


@pytest.mark.parametrize(
    "line",
    [
        "Cbc0010I After 1000 nodes, 7 on tree, -2.5e+08 best solution, best possible -3e+08 (1 s)",
        " *     163       93     13      -250000000 strong branching   -3.000000e+08  20.0%  0.7",
    ],
)
def test_the_logs_of_old_and_new_cbc(line):
    heard, log = [], []
    echo = with_progress(log.append, lambda *figures: heard.append(figures))
    none_yet = "Cbc0010I After 0 nodes, 1 on tree, 1e+50 best solution, best possible -4e+08 (0 s)"
    for each in "Welcome", none_yet, line:
        echo(each)
    assert heard == [(np.inf, -4e8), (-2.5e8, -3e8)] and len(log) == 3


class Terminal:
    """The command, with its standard error on a terminal."""

    def __init__(self, *words):
        self.screen, theirs = os.openpty()
        self.job = subprocess.Popen(
            [sys.executable, "-m", "scaleplug", "solve", *words],
            stdout=subprocess.PIPE,
            stderr=theirs,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        os.close(theirs)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.job.kill()
        self.job.communicate()
        os.close(self.screen)

    def wait_for(self, pattern):
        shown = ""
        while not (found := re.search(pattern, shown)):
            assert select.select([self.screen], [], [], 60)[0], shown
            shown += os.read(self.screen, 4096).decode()
        return found


posix = pytest.mark.skipif(os.name != "posix", reason="uses a pseudo-terminal")


@posix
@pytest.mark.slow
def test_the_first_ctrl_c_keeps_the_best_point(market_split, solver, tmp_path):
    with Terminal(market_split, "--solver", solver, "-o", tmp_path / "answer.json") as terminal:
        shown = terminal.wait_for(r"\d:\d\d  objective (\S+)  bound 1e\+18  gap (\S+)%")
        terminal.job.send_signal(signal.SIGINT)
        assert terminal.job.stdout.readline().startswith("time_limit, NOT VERIFIED: objective")
        assert terminal.job.wait() == 130
    assert float(shown[2]) == pytest.approx(100 * (PRIZE / float(shown[1]) - 1), abs=0.01)
    saved = json.loads((tmp_path / "answer.json").read_text())
    assert saved["objective"] == pytest.approx(objective_of(saved["values"]))


@posix
@pytest.mark.slow
def test_the_second_ctrl_c_ends_a_solver_that_ignores_the_first(market_split, tmp_path):
    deaf = tmp_path / "cbc"
    deaf.write_text(
        "#!/bin/sh\ntrap '' INT\n"
        '[ "$1" = model.mps ] && echo "Cbc0012I Integer solution of 7 found" && sleep 600\n'
    )
    deaf.chmod(0o755)
    with Terminal(market_split, "--solver", "cbc", "--executable", deaf) as terminal:
        for awaited in "objective", "Stopping":
            terminal.wait_for(awaited)
            terminal.job.send_signal(signal.SIGINT)
        terminal.wait_for("interrupted")
        assert terminal.job.wait() == 130 and not terminal.job.stdout.read()
