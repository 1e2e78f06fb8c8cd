"""Finding the CBC program, and running it so that it never outlives the call."""

import contextlib
import functools
import importlib.util
import math
import os
import platform
import queue
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from scaleplug.backends.cbc.tether import KILL, Tether
from scaleplug.errors import SolverNotFoundError

# The exit codes after a request to end, as the system gives them and as a shell passes them on.
ASKED_TO_END = (-signal.SIGINT, -signal.SIGTERM, 128 + signal.SIGINT, 128 + signal.SIGTERM)
# CBC catches SIGINT, says this, and exits as if all were well.
CAUGHT_INTERRUPT = "Result - User ctrl-c"
# Once asked to stop, CBC has this long to write its best point.
STOP_SECONDS = 1.0


@dataclass(frozen=True)
class Run:
    log: str
    exit_code: int
    timed_out: bool


def find_cbc(executable: str | os.PathLike[str] | None) -> str:
    for candidate in _candidates() if executable is None else [executable]:
        if found := shutil.which(candidate):
            return os.path.abspath(found)
    if executable is not None:
        raise SolverNotFoundError(f"There is no CBC program at {os.fspath(executable)!r}.")
    raise SolverNotFoundError(
        "CBC was not found. Install scaleplug's `cbc` extra (pip install cbcbox), put `cbc` on "
        'PATH (Debian: apt install coinor-cbc), pass `executable`, or use solver="highs".'
    )


def _candidates() -> Iterator[str]:
    yield "cbc"
    # PuLP 2 and 3 ship one. It is found by its place, since asking PuLP for it warns.
    pulp = importlib.util.find_spec("pulp")
    if pulp and pulp.origin:
        system = {"win32": "win", "darwin": "osx"}.get(sys.platform, "linux")
        is_arm = system == "linux" and platform.machine() in ("aarch64", "arm64")
        machine = "arm64" if is_arm else "i64" if sys.maxsize > 2**32 else "i32"
        program = "cbc.exe" if system == "win" else "cbc"
        for name in machine, machine.removeprefix("i"):  # The second is that of PuLP 2.
            yield str(Path(pulp.origin).parent / "solverdir" / "cbc" / system / name / program)
    if importlib.util.find_spec("cbcbox"):
        import cbcbox

        yield cbcbox.cbc_bin_path()


@functools.cache
def help_text(program: str) -> str:
    return run([program, "-?"], None, 30, None).log


def version_of(program: str) -> tuple[int, ...]:
    """(0,) for a development build, which has no number."""
    found = re.search(r"Version: (\d+)\.(\d+)\.?(\d*)", help_text(program))
    return tuple(int(part or 0) for part in found.groups()) if found else (0,)


def run(
    command: list[str],
    folder: Path | None,
    timeout: float | None,
    echo: Callable[[str], object] | None,
) -> Run:
    """Raises KeyboardInterrupt, in any thread, if someone else has asked CBC or our job to end."""
    with Tether() as tether:
        finished = _follow(_start(command, folder, tether), tether, timeout, echo)
    is_interrupted = finished.exit_code in ASKED_TO_END or CAUGHT_INTERRUPT in finished.log
    if tether.heard() in ASKED_TO_END or is_interrupted:
        raise KeyboardInterrupt("CBC was interrupted.")
    return finished


def _start(command: list[str], folder: Path | None, tether: Tether) -> subprocess.Popen[str]:
    try:
        return subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            process_group=tether.group,
        )
    except OSError as error:
        raise SolverNotFoundError(f"{command[0]!r} cannot be run: {error}") from error


def _follow(
    process: subprocess.Popen[str],
    tether: Tether,
    timeout: float | None,
    echo: Callable[[str], object] | None,
) -> Run:
    chunks: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    ended = threading.Event()

    def read() -> None:
        for line in process.stdout or ():
            chunks.put(line)
        ended.set()
        chunks.put(None)

    reader = threading.Thread(target=read, name="scaleplug-cbc", daemon=True)
    lines: list[str] = []
    deadline, timed_out = time.monotonic() + (timeout or math.inf), False
    with process:
        try:
            reader.start()
            while True:
                with contextlib.suppress(queue.Empty):
                    if (line := chunks.get(timeout=0.2)) is None:
                        break
                    lines.append(line)
                    if echo:
                        echo(line)
                if ended.is_set():
                    continue
                if time.monotonic() > deadline:
                    timed_out = True
                if timed_out or tether.heard() is not None:
                    tether.send(process, KILL)
        except BaseException:
            tether.send(process, KILL)
            raise
        finally:
            if reader.ident is not None:
                reader.join(STOP_SECONDS)
    return Run("".join(lines), process.returncode, timed_out)
