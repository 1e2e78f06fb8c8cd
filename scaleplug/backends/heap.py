"""Handing freed memory back, where the C library keeps it."""

import contextlib
import ctypes
import sys

from scaleplug.problem import Problem

# Below this many entries, little has been freed, and a loop of solves would pay for each call.
LARGE = 50_000


def release_freed_memory(problem: Problem) -> None:
    """glibc gives each thread a heap of its own, so a solver's cannot reuse what we have freed."""
    if sys.platform == "linux" and problem.matrix.nnz >= LARGE:
        with contextlib.suppress(OSError, AttributeError):  # Other C libraries have no such call.
            ctypes.CDLL(None).malloc_trim(0)
