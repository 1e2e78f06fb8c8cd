"""What the command does while it works: a line of progress, and a gentle first Ctrl-C."""

import contextlib
import logging
import math
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator

REDRAW_SECONDS = 0.25
STOPPING = "Stopping; Ctrl-C to quit"


class StatusLine(logging.Handler):
    """The time, the stage that was logged last, and how a MIP search stands."""

    def __init__(self) -> None:
        super().__init__()
        self.is_shown = False
        self.stop = threading.Event()
        self._started, self._stage, self._figures = time.monotonic(), "", ""

    def emit(self, record: logging.LogRecord) -> None:
        self._stage = record.getMessage()

    def show_search(self, sign: float, objective: float, bound: float) -> None:
        """`sign` times the figures of a minimisation gives those of the model."""
        named = ("objective", objective), ("bound", bound)
        parts = [f"{name} {sign * value + 0:.7g}" for name, value in named if math.isfinite(value)]
        if len(parts) == 2 and objective:
            parts.append(f"gap {(objective - bound) / abs(objective):.2%}")
        self._figures = "  ".join(parts)

    def __str__(self) -> str:
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        stage = STOPPING if self.stop.is_set() else self._stage
        return "  ".join(filter(None, [f"{minutes}:{seconds:02}", self._figures, stage]))

    @contextlib.contextmanager
    def shown(self) -> Iterator[None]:
        """Only on a terminal. The line is wiped at the end."""
        if sys.stderr is None or not sys.stderr.isatty():
            yield
            return
        logger, done = logging.getLogger("scaleplug"), threading.Event()
        level, self.is_shown = logger.level, True
        logger.addHandler(self)
        logger.setLevel(logging.DEBUG)
        drawer = threading.Thread(target=self._draw_until, args=[done], daemon=True)
        drawer.start()
        try:
            yield
        finally:
            done.set()
            drawer.join()
            logger.removeHandler(self)
            logger.setLevel(level)

    def _draw_until(self, done: threading.Event) -> None:
        _draw(str(self))
        while not done.wait(REDRAW_SECONDS):
            _draw(str(self))
        _draw("")

    @contextlib.contextmanager
    def stopping_gently(self) -> Iterator[None]:
        """The first Ctrl-C only sets `stop`. A process that ignores Ctrl-C goes on ignoring it."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def on_first(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self.stop.set()

        signal.signal(signal.SIGINT, on_first)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _draw(text: str) -> None:
    """A line that wrapped could not be drawn over."""
    width = shutil.get_terminal_size().columns - 1
    print(text[:width].ljust(width), end="\r", file=sys.stderr, flush=True)
