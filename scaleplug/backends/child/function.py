"""Calling a function in a Python of its own, for a library that cannot be told to stop.

The call goes in as a pickle. The solution comes back as one marked line of the output, so whatever
else is printed does no harm, and no file is needed.
"""

import base64
import math
import os
import pickle
import sys
import threading
import time
from dataclasses import replace

from scaleplug.backends.child.program import run
from scaleplug.backends.protocol import OWN_SHARE, Method, Settings
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

MARK = "scaleplug-solution:"
START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)

_answering = threading.Lock()


def solve_apart(name: str, method: Method, problem: Problem, settings: Settings) -> Solution:
    """`method(problem, settings)`, ended by force at the time limit or the budget of CPU time."""
    if not sys.executable or getattr(sys, "frozen", False):  # There is no Python to start.
        return method(problem, settings)

    def echo(line: str) -> None:
        if settings.log and not line.startswith(MARK) and line.strip():
            settings.log(line)

    m, n = problem.shape
    bare = replace(problem, row_names=[""] * m, variable_names=[""] * n)
    portable = replace(settings, log=settings.log and _print, progress=None, stop=None, resume=None)
    call = method, bare, portable
    ended = run(
        [sys.executable, "-P", "-c", START],
        settings.time_limit,
        echo=echo,
        given=pickle.dumps(sys.path) + pickle.dumps(call),
        environment=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stop=settings.stop,
    )
    answer, line_end, _ = ended.log.partition(MARK)[2].partition("\n")
    if line_end:
        return pickle.loads(base64.b64decode(answer))
    if ended.timed_out:
        return Solution(Status.TIME_LIMIT, message=f"{name} ran out of time")
    return Solution(Status.ERROR, message=f"{name} {ended.failure or 'gave no answer'}")


def serve() -> None:
    """The child's side."""
    method, problem, settings = pickle.load(sys.stdin.buffer)
    if (budget := settings.cpu_budget) is not None and budget < math.inf:
        threading.Thread(target=_give_up_after, args=[budget], daemon=True).start()
        settings = replace(settings, cpu_budget=OWN_SHARE * budget)
    if settings.time_limit is not None:
        left = OWN_SHARE * settings.time_limit - time.process_time()
        settings = replace(settings, time_limit=max(left, 0.0))
    _answer(method(problem, settings))


def _give_up_after(budget: float) -> None:
    end = time.process_time() + budget
    while (left := end - time.process_time()) > 0:
        time.sleep(left)
    _answer(Solution(Status.OTHER_LIMIT, stalled=True, cpu_seconds=budget))


def _answer(solution: Solution) -> None:
    """Only the first caller is heard, and the process ends without waiting for the other."""
    with _answering:
        _print(f"\n{MARK}{base64.b64encode(pickle.dumps(solution)).decode()}\n")
        os._exit(0)


def _print(text: str) -> None:
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()
