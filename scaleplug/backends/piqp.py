"""PIQP, an interior-point solver: the repair for a convex QP on which HiGHS fails.

It has no clock and holds the GIL, so all but small problems get a process that can be ended.
"""

import os
import pickle
import subprocess
import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from scaleplug.backends import piqp_process
from scaleplug.backends.protocol import Settings
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

# With no more rows and variables, even a dense problem is solved before a process has started.
MOST_IN_PROCESS = 600


def solve_by_piqp(problem: Problem, settings: Settings) -> Solution:
    lower, upper, matrix = problem.row_lower, problem.row_upper, problem.matrix
    equal = np.flatnonzero(lower == upper)
    other = np.flatnonzero((lower != upper) & (np.isfinite(lower) | np.isfinite(upper)))
    arguments = (
        *(sp.csc_matrix(problem.hessian), problem.cost),
        *(sp.csc_matrix(matrix[equal]), lower[equal]),
        *(sp.csc_matrix(matrix[other]), lower[other], upper[other]),
        *(problem.lower, problem.upper),
    )
    duals = np.zeros(lower.size)
    try:
        state, values, duals[equal], duals[other] = _called(problem, arguments, settings.time_limit)
    except subprocess.TimeoutExpired:
        return Solution(Status.TIME_LIMIT, message="PIQP ran out of time")
    except (subprocess.CalledProcessError, OSError, ValueError, RuntimeError) as error:
        return Solution(Status.ERROR, message=f"PIQP failed with {type(error).__name__}")
    if not (np.isfinite(values).all() and np.isfinite(duals).all()):
        return Solution(Status.ERROR, message=f"PIQP: {state}")
    # Short of its tolerance, its point is still a start for the polish.
    status = Status.OPTIMAL if state == "PIQP_SOLVED" else Status.ERROR
    return Solution(status, values, duals, message=f"PIQP: {state}")


def _called(problem: Problem, arguments: tuple[Any, ...], seconds: float | None) -> Any:
    has_python = sys.executable and not getattr(sys, "frozen", False)
    if sum(problem.shape) <= MOST_IN_PROCESS or not has_python:
        return piqp_process.call_piqp(*arguments)
    finished = subprocess.run(
        [sys.executable, "-P", piqp_process.__file__],
        input=pickle.dumps(sys.path) + pickle.dumps(arguments),
        capture_output=True,
        timeout=seconds,
        check=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    return pickle.loads(finished.stdout)
