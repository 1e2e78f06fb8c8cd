"""Making room for a large solve, so that our peak of memory and the solver's do not add up."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator

from scaleplug.arrays import forget_derived
from scaleplug.problem import Problem

# Below this many entries there is little to gain, and a loop of solves would pay for each call.
LARGE = 50_000


@contextlib.contextmanager
def room_for(problem: Problem) -> Iterator[None]:
    if problem.matrix.nnz < LARGE:
        yield
        return
    forget_derived(problem.matrix)
    _release_freed_memory()
    yield
    _release_freed_memory()


def _release_freed_memory() -> None:
    """glibc gives each thread a heap of its own, so neither can reuse what the other has freed."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):  # Other C libraries have no such call.
            ctypes.CDLL(None).malloc_trim(0)
