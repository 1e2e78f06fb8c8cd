"""Running a program so that it obeys the clock, hears Ctrl-C, and never outlives the call."""

import contextlib
import math
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from scaleplug.backends.child.tether import Tether

# The exit codes after a request to end, as the system gives them and as a shell passes them on.
ASKED_TO_END = (-signal.SIGINT, -signal.SIGTERM, 128 + signal.SIGINT, 128 + signal.SIGTERM)
# No wait is longer, since on Windows Ctrl-C only sets a flag that Python reads between waits.
WAIT_SECONDS = 0.1
# How long the output of a killed child is still read.
DRAIN_SECONDS = 1.0

Echo = Callable[[str], object]


@dataclass(frozen=True)
class Ended:
    # Standard output and standard error together.
    log: str
    # None if the program could not be started. `log` then says why.
    exit_code: int | None
    timed_out: bool = False

    @property
    def failure(self) -> str:
        """What went wrong, in words that follow the program's name; empty if nothing did."""
        if self.exit_code is None:
            return f"cannot be run: {self.log}"
        return f"ended with exit code {self.exit_code}" if self.exit_code else ""


def run(
    command: list[str],
    seconds: float | None,
    *,
    folder: Path | None = None,
    echo: Echo | None = None,
    given: bytes | None = None,
    environment: Mapping[str, str] | None = None,
) -> Ended:
    """`echo` gets each line of output, in the calling thread. `given` is the standard input.

    Raises KeyboardInterrupt, in any thread, if someone else has asked the child or our job to end.
    """
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    with contextlib.ExitStack() as stack:
        try:
            tether = stack.enter_context(Tether())
            child = tether.start(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL if given is None else subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            return Ended(str(error), None)
        with child:
            lines, timed_out = _follow(child, tether, deadline, echo, given)
    if tether.heard() in ASKED_TO_END or child.returncode in ASKED_TO_END:
        raise KeyboardInterrupt("The solver was interrupted.")
    return Ended("".join(lines), child.returncode, timed_out)


def _follow(
    child: subprocess.Popen[bytes],
    tether: Tether,
    deadline: float,
    echo: Echo | None,
    given: bytes | None,
) -> tuple[list[str], bool]:
    """The child's lines until its output closes, and whether it was killed at the deadline."""
    unread: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    is_closed = threading.Event()

    def read() -> None:
        """Line by line only if someone listens, since each wakes the other thread."""
        assert child.stdout is not None
        for text in child.stdout if echo else filter(None, [child.stdout.read()]):
            unread.put(text)
        is_closed.set()
        unread.put(b"")

    def write() -> None:
        assert child.stdin is not None and given is not None
        with contextlib.suppress(OSError), child.stdin:  # A child that fails need not read it all.
            child.stdin.write(given)

    jobs = (read,) if given is None else (read, write)
    threads = [threading.Thread(target=job, name="scaleplug-child", daemon=True) for job in jobs]
    lines: list[str] = []
    timed_out = False
    try:
        for thread in threads:
            thread.start()
        while (line := _next_line(unread)) != "":
            if line is not None:
                lines.append(line)
                if echo:
                    echo(line)
            if not is_closed.is_set():
                timed_out = timed_out or time.monotonic() > deadline
                if timed_out or tether.heard() is not None:
                    tether.kill(child)
    except BaseException:
        tether.kill(child)
        raise
    finally:
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(DRAIN_SECONDS)
    return lines, timed_out


def _next_line(unread: queue.SimpleQueue[bytes]) -> str | None:
    """None if there is none yet, and empty at the end."""
    try:
        return unread.get(timeout=WAIT_SECONDS).decode(errors="replace").replace("\r\n", "\n")
    except queue.Empty:
        return None
