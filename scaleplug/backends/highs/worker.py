"""Running HiGHS in a thread of its own, so that Ctrl-C is heard.

HiGHS keeps one pool of workers for each calling thread, so the caller's is left as it was, too.
"""

import atexit
import logging
import threading
from collections.abc import Callable
from typing import Any

import highspy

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
    """Passes the log on, and stops a MIP search once its bound is past `cutoff`."""

    def __init__(
        self, highs: highspy.Highs, log: Callable[[str], object] | None, cutoff: float | None
    ) -> None:
        self._highs = highs
        self._stop = stop = threading.Event()
        self._log_errors: list[Exception] = []
        errors = self._log_errors

        # It refers to neither this object nor `highs`: a cycle through C++ is never collected.
        def listen(kind: int, message: str, state: Any, orders: Any, _: None) -> None:
            if kind != int(LOGGING):
                is_cut_off = cutoff is not None and state.mip_dual_bound > cutoff
                orders.user_interrupt = stop.is_set() or is_cut_off
            elif log and not stop.is_set() and not errors:
                try:
                    log(message)
                except Exception as error:
                    errors.append(error)

        highs.setCallback(listen, None)
        if log is not None:
            highs.startCallback(LOGGING)
        if cutoff is not None:
            highs.startCallback(MIP_INTERRUPT)

    def run(self, work: Callable[[], Solution], meanwhile: Callable[[], None]) -> Solution:
        """The calling thread does `meanwhile` now and then, until `work` is done."""
        outcome: list[Solution] = []
        done = threading.Event()

        def guarded() -> None:
            try:
                outcome.append(work())
            except Exception as error:
                outcome.append(Solution(Status.ERROR, message=f"HiGHS failed: {error}"))
            finally:
                highspy.Highs.resetGlobalScheduler(True)
                done.set()

        thread = threading.Thread(target=guarded, name="scaleplug-highs", daemon=True)
        try:
            thread.start()
            while not done.wait(0.2):  # On Windows, an infinite wait does not hear Ctrl-C.
                meanwhile()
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
