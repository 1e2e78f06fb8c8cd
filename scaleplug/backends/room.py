"""Making room for a large solve, so that our peak of memory and the solver's do not add up."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator

from scaleplug.problem import Problem

# Below this many entries there is little to gain, and a loop of solves would pay for each call.
LARGE = 50_000


@contextlib.contextmanager
def room_for(problem: Problem) -> Iterator[None]:
    if problem.matrix.nnz >= LARGE:
        problem.forget_derived()
    release_freed_memory(problem)
    yield
    release_freed_memory(problem)


def release_freed_memory(problem: Problem) -> None:
    """glibc keeps what is freed in a heap for each thread, where no other thread can use it."""
    if sys.platform == "linux" and problem.matrix.nnz >= LARGE:
        with contextlib.suppress(OSError, AttributeError):  # Other C libraries have no such call.
            ctypes.CDLL(None).malloc_trim(0)
