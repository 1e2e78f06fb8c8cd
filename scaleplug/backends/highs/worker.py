"""Running HiGHS in a thread of its own, so that Ctrl-C is heard.

HiGHS keeps one pool of workers for each calling thread, so the caller's is left as it was, too.
"""

import atexit
import logging
import math
import threading
import time
from collections.abc import Callable
from typing import Any

import highspy

from scaleplug.backends.protocol import Settings
from scaleplug.solution import Solution, Status

# How long Ctrl-C waits for HiGHS. Some methods, such as "pdlp", cannot be told to stop.
STOP_SECONDS = 1.0
# How long Python's exit waits for it then. A return from HiGHS during the exit aborts the process,
# and a large QP takes some seconds to notice that it should stop.
EXIT_SECONDS = 10.0
INTERRUPTS = [
    kind
    for name, kind in highspy.cb.HighsCallbackType.__members__.items()
    if name.endswith("Interrupt")
]
LOGGING = highspy.cb.HighsCallbackType.kCallbackLogging
MIP_INTERRUPT = highspy.cb.HighsCallbackType.kCallbackMipInterrupt


class Worker:
    """Passes the log on. Stops a MIP search past its `cutoff`, or its budget of CPU time."""

    def __init__(self, highs: highspy.Highs, settings: Settings, is_mip: bool) -> None:
        log = settings.log
        cutoff, budget = (
            limit if is_mip and limit is not None else math.inf
            for limit in (settings.cutoff, settings.cpu_budget)
        )
        self._highs = highs
        self._is_cross_check = settings.cpu_budget is not None
        self._stop = stop = threading.Event()
        self._log_errors: list[Exception] = []
        errors = self._log_errors

        # It refers to neither this object nor `highs`: a cycle through C++ is never collected.
        def listen(kind: int, message: str, state: Any, orders: Any, _: None) -> None:
            if kind != int(LOGGING):
                is_over = state.mip_dual_bound > cutoff or time.thread_time() > budget
                orders.user_interrupt = stop.is_set() or is_over
            elif log and not stop.is_set() and not errors:
                try:
                    log(message)
                except Exception as error:
                    errors.append(error)

        highs.setCallback(listen, None)
        if log is not None:
            highs.startCallback(LOGGING)
        if min(cutoff, budget) < math.inf:
            highs.startCallback(MIP_INTERRUPT)

    def run(self, work: Callable[[], Solution], meanwhile: Callable[[], None]) -> Solution:
        """The calling thread does `meanwhile` now and then, until `work` is done."""
        outcome: list[Solution] = []
        # A cross-check is not waited for past its limit, since HiGHS can hang within a node.
        seconds = self._highs.getOptionValue("time_limit")[1] if self._is_cross_check else math.inf
        last_moment = time.perf_counter() + seconds
        done = threading.Event()

        def guarded() -> None:
            try:
                outcome.append(work())
            except Exception as error:
                outcome.append(failure(error))
            finally:
                highspy.Highs.resetGlobalScheduler(True)
                done.set()

        thread = threading.Thread(target=guarded, name="scaleplug-highs", daemon=True)
        try:
            thread.start()
            while not done.wait(0.2):  # On Windows, an infinite wait does not hear Ctrl-C.
                meanwhile()
                if time.perf_counter() > last_moment:
                    self._interrupt(thread)
                    return outcome[0] if outcome else Solution(Status.TIME_LIMIT)
        except BaseException:
            self._interrupt(thread)
            raise
        thread.join()
        for error in self._log_errors:
            raise error
        return outcome[0]

    def _interrupt(self, thread: threading.Thread) -> None:
        """The callbacks start only now, since they would slow every iteration."""
        self._stop.set()
        self._highs.setOptionValue("time_limit", 0.0)
        for kind in INTERRUPTS:
            self._highs.startCallback(kind)
        if thread.ident is not None:
            thread.join(STOP_SECONDS)
        if thread.is_alive():
            self._highs.stopCallback(LOGGING)
            atexit.register(thread.join, EXIT_SECONDS)
            logging.getLogger("scaleplug").warning(
                "HiGHS has not stopped yet. It runs on in the background, and its answer is unused."
            )


def failure(error: Exception) -> Solution:
    return Solution(Status.ERROR, message=f"HiGHS failed: {error}")


def run_at_once(highs: highspy.Highs) -> highspy.HighsStatus:
    """In the calling thread, for a solve that ends sooner than a thread would start.

    `highs` asks for one thread. HiGHS refuses that if the caller has a pool of another size, and
    that pool is then used and left as it is.
    """
    status = highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kNotset:
        highspy.Highs.resetGlobalScheduler(True)
        return status
    highs.setOptionValue("threads", 0)
    status = highs.run()
    highs.setOptionValue("threads", 1)
    return status
