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
THREAD = "scaleplug-highs"
INTERRUPTS = [
    kind
    for name, kind in highspy.cb.HighsCallbackType.__members__.items()
    if name.endswith("Interrupt")
]
LOGGING = highspy.cb.HighsCallbackType.kCallbackLogging
MIP_INTERRUPT = highspy.cb.HighsCallbackType.kCallbackMipInterrupt


class Worker:
    """Passes the log and progress on. Stops a MIP search past its `cutoff` or its CPU budget."""

    def __init__(self, highs: highspy.Highs, settings: Settings, is_mip: bool) -> None:
        log, progress = settings.log, settings.progress
        cutoff, budget = (
            limit if is_mip and limit is not None else math.inf
            for limit in (settings.cutoff, settings.cpu_budget)
        )
        self._highs, self._settings = highs, settings
        self._stop = stop = threading.Event()
        self._log_errors: list[Exception] = []
        errors = self._log_errors

        # It refers to neither this object nor `highs`: a cycle through C++ is never collected.
        def listen(kind: int, message: str, state: Any, orders: Any, _: None) -> None:
            if progress and kind == int(MIP_INTERRUPT):
                progress(state.mip_primal_bound, state.mip_dual_bound)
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
        if progress or min(cutoff, budget) < math.inf:
            highs.startCallback(MIP_INTERRUPT)

    def run(self, work: Callable[[], Solution], meanwhile: Callable[[], None]) -> Solution:
        """The calling thread does `meanwhile` now and then, until `work` is done."""
        outcome: list[Solution] = []
        # A cross-check is not waited for past its limit, since HiGHS can hang within a node.
        is_cross_check = self._settings.cpu_budget is not None
        seconds = self._highs.getOptionValue("time_limit")[1] if is_cross_check else math.inf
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

        thread = threading.Thread(target=guarded, name=THREAD, daemon=True)
        try:
            thread.start()
            while not done.wait(0.2):  # On Windows, an infinite wait does not hear Ctrl-C.
                meanwhile()
                is_stopped = self._settings.is_stopped
                if time.perf_counter() > last_moment or (is_cross_check and is_stopped):
                    self._interrupt(thread)
                    return outcome[0] if outcome else Solution(Status.TIME_LIMIT)
                if is_stopped:
                    self._ask_to_stop()
        except BaseException:
            self._interrupt(thread)
            raise
        thread.join()
        for error in self._log_errors:
            raise error
        return outcome[0]

    def _ask_to_stop(self) -> None:
        """The callbacks start only now, since they would slow every iteration."""
        self._stop.set()
        self._highs.setOptionValue("time_limit", 0.0)
        for kind in INTERRUPTS:
            self._highs.startCallback(kind)

    def _interrupt(self, thread: threading.Thread) -> None:
        """A HiGHS that has ignored an earlier request is not waited for again."""
        was_asked = self._stop.is_set()
        self._ask_to_stop()
        if thread.ident is not None and not was_asked:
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


def is_running() -> bool:
    return any(thread.name == THREAD for thread in threading.enumerate())
