"""Ctrl-C during each method of HiGHS."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import highspy
import numpy as np
import pytest
from models import as_pyomo, knapsacks, problem, random_lp, solved, worked_example

import scaleplug
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Settings

# Each solve would take far longer than the timeout below, were it not interrupted.
SCRIPT = """
import json, os, signal, sys, threading
from dataclasses import replace
import numpy as np, scipy.sparse as sp
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Settings
from scaleplug.problem import Problem

kind, m, n, random = sys.argv[1], 20_000, 40_000, np.random.default_rng(0)
places = np.repeat(np.arange(m), 16), random.integers(0, n, 16 * m)
matrix = sp.csr_array((random.uniform(1, 2, 16 * m), places), (m, n))
rows, bounds = (np.full(m, -np.inf), random.uniform(5, 10, m)), (np.zeros(n), np.full(n, 10.0))
lp = Problem.linear(matrix, -random.uniform(1, 2, n), rows, bounds)
lp = replace(lp, integer=np.full(n, kind == "mip"))
lp = replace(lp, hessian=sp.eye_array(n, format="csr") if kind == "qp" else None)
options = {} if kind in ("mip", "qp") else {"solver": kind, "kkt_tolerance": 1e-10}
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    Highs().solve(lp, Settings(options=options))
except KeyboardInterrupt:
    print("heard")
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="uses signals")
@pytest.mark.parametrize("kind", ["simplex", "ipm", "pdlp", "qp", "mip"])
def test_ctrl_c_is_heard_and_python_ends_cleanly(kind):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, kind], capture_output=True, text=True, timeout=30
    )
    assert (done.returncode, done.stdout) == (0, "heard\n"), done.stderr


def test_an_error_in_the_users_log_reaches_them():
    class Full:
        def write(self, text):
            raise OSError("the disk is full")

    with pytest.raises(OSError, match="disk is full"):
        solved(worked_example(), log=Full())


@pytest.mark.skipif(os.name != "posix", reason="uses signals")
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


def test_a_tiny_lp_is_solved_as_in_a_thread(monkeypatch):
    """The short way starts no thread, and uses one instance of HiGHS again and again."""
    lps = [random_lp(seed) for seed in range(6)] + [problem([[1, 1]], 1, (5, 6), (0, 2))]
    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", None)
        short = [Highs().solve(lp, Settings(careful=k == 1)) for k, lp in enumerate(lps)]
    monkeypatch.setattr("scaleplug.backends.highs.solver.MOST_WITHOUT_THREAD", 0)
    for k, lp in enumerate(lps):
        np.testing.assert_equal(vars(Highs().solve(lp, Settings(careful=k == 1))), vars(short[k]))


def test_the_callers_own_pool_of_threads_keeps_working():
    def plain(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.addVariable(0, 1, 1)
        return highs.run() == highspy.HighsStatus.kOk

    def in_turn():
        ours = partial(solved, worked_example())
        return [ours().result.verified, plain(3), ours().result.verified, plain(3)]

    with ThreadPoolExecutor(1) as pool:
        assert all(pool.submit(in_turn).result())
