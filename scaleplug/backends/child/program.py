"""Running a program so that it obeys the clock, hears Ctrl-C, and never outlives the call."""

import contextlib
import math
import os
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from scaleplug.backends.child.tether import Tether

# The exit codes after a request to end, as the system gives them and as a shell passes them on.
ASKED_TO_END = (-signal.SIGINT, -signal.SIGTERM, 128 + signal.SIGINT, 128 + signal.SIGTERM)
# No wait is longer, since on Windows Ctrl-C only sets a flag that Python reads between waits.
WAIT_SECONDS = 0.1
THREAD = "scaleplug-child"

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
    stop: threading.Event | None = None,
    answers_ctrl_c: bool = False,
    is_live: bool = False,
) -> Ended:
    """`echo` gets each line of output, in the calling thread. `given` is the standard input.

    Once `stop` is set, a child that `answers_ctrl_c` is sent that and awaited. Any other is killed.
    With `is_live`, `echo` gets each line when it is printed, where the system allows that.
    Raises KeyboardInterrupt, in any thread, if someone else has asked the child or our job to end.
    """
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    with contextlib.ExitStack() as stack:
        try:
            tether = stack.enter_context(Tether())
            start = partial(
                tether.start,
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL if given is None else subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
            child = _on_a_terminal(start) if is_live and echo else start(stdout=subprocess.PIPE)
        except OSError as error:
            return Ended(str(error), None)
        watch = _Watch(child, tether, deadline, stop, answers_ctrl_c)
        with child, watch:
            is_quiet = echo is None and given is None
            log = _collected(watch) if is_quiet else _followed(watch, echo, given)
    if watch.has_interrupted:  # It may have died of that, before it was ready to answer.
        return Ended(log, child.returncode, watch.timed_out or child.returncode != 0)
    if tether.heard() in ASKED_TO_END or child.returncode in ASKED_TO_END:
        raise KeyboardInterrupt("The solver was interrupted.")
    return Ended(log, child.returncode, watch.timed_out)


def _on_a_terminal(start: Callable[..., subprocess.Popen[bytes]]) -> subprocess.Popen[bytes]:
    """A C program holds its output back for a pipe, but not for a terminal."""
    try:
        ours, theirs = os.openpty()
    except (AttributeError, OSError):
        return start(stdout=subprocess.PIPE)
    with open(theirs, "wb") as screen, contextlib.ExitStack() as on_failure:
        output = on_failure.enter_context(open(ours, "rb"))
        child = start(stdout=screen)
        on_failure.pop_all()
    child.stdout = output
    return child


@dataclass
class _Watch:
    """Kills the child at the deadline, when our job is signalled, and on any exception."""

    child: subprocess.Popen[bytes]
    tether: Tether
    deadline: float
    stop: threading.Event | None
    answers_ctrl_c: bool
    has_interrupted: bool = False
    timed_out: bool = False

    def __enter__(self) -> None:
        pass

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is not None:
            self.tether.kill(self.child)
            self.child.wait()

    def look(self) -> None:
        if self.stop is not None and self.stop.is_set() and not self.has_interrupted:
            self.has_interrupted = self.answers_ctrl_c and self.tether.interrupt(self.child)
            self.timed_out |= not self.has_interrupted
        self.timed_out = self.timed_out or time.monotonic() > self.deadline
        if self.timed_out or self.tether.heard() is not None:
            self.tether.kill(self.child)


def _collected(watch: _Watch) -> str:
    """All output at once."""
    while True:
        try:
            return _text(watch.child.communicate(timeout=WAIT_SECONDS)[0])
        except subprocess.TimeoutExpired:
            watch.look()


def _followed(watch: _Watch, echo: Echo | None, given: bytes | None) -> str:
    """The output line by line. Threads do the reading and writing, which have no timeout."""
    child, lines = watch.child, []
    unread: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        # After an exception the pipe is closed on us, and a terminal ends with an error.
        with contextlib.suppress(ValueError, OSError):
            for line in child.stdout or ():
                unread.put(line)
        unread.put(b"")

    def write() -> None:
        if child.stdin and given:
            with contextlib.suppress(OSError), child.stdin:  # A child that fails need not read it.
                child.stdin.write(given)

    threads = [threading.Thread(target=job, name=THREAD, daemon=True) for job in (read, write)]
    for thread in threads:
        thread.start()
    while (line := _next_line(unread)) != "":
        if line is not None:
            lines.append(line)
            if echo:
                echo(line)
        if threads[0].is_alive():
            watch.look()
    for thread in threads:
        thread.join()
    return "".join(lines)


def _next_line(unread: queue.SimpleQueue[bytes]) -> str | None:
    """None if there is none yet, and empty at the end."""
    try:
        return _text(unread.get(timeout=WAIT_SECONDS))
    except queue.Empty:
        return None


def _text(output: bytes) -> str:
    return output.decode(errors="replace").replace("\r\n", "\n")
