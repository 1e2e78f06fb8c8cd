"""Tying a child process to our own, so that it ends with us however we end.

On POSIX the child gets a process group of its own, so that one signal reaches it and any launcher
above it. An idle shell in that group reads a pipe from us, and kills the group when it closes:

    our process --pipe--> guard, in the child's group

Python hears signals only in its main thread. For any other, a second shell stands in our group and
passes the pipe on, so that a signal to our job ends the child too:

    our process --pipe--> listener, in our group --pipe--> guard, in the child's group

On Windows, a job object does the work of both.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from subprocess import DEVNULL, PIPE
from typing import Any, Self

SHELL = "/bin/sh"


class GroupTether:
    """Where there is no shell, there is no group either and the child stays in ours."""

    def __enter__(self) -> Self:
        self._group: int | None = None
        self._listener: subprocess.Popen[bytes] | None = None
        with contextlib.ExitStack() as shells:
            if os.path.exists(SHELL):
                pipe: Any = PIPE
                if threading.current_thread() is not threading.main_thread():
                    self._listener = _shell(shells, "read _", stdin=PIPE, stdout=PIPE)
                    pipe = self._listener.stdout
                script = "trap '' INT; read _; kill -KILL 0"
                guard = _shell(shells, script, stdin=pipe, stdout=DEVNULL, process_group=0)
                self._group = guard.pid
            self._shells = shells.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._shells.close()

    def start(self, command: list[str], **how: Any) -> subprocess.Popen[bytes]:
        return subprocess.Popen(command, process_group=self._group, **how)

    def heard(self) -> int | None:
        """How the listener ended, as an exit code; None if it is listening, or there is none."""
        return None if self._listener is None else self._listener.poll()

    def kill(self, child: subprocess.Popen[bytes]) -> None:
        """The child, and all that it has started."""
        self._send(child, signal.SIGKILL)

    def interrupt(self, child: subprocess.Popen[bytes]) -> bool:
        """Send it Ctrl-C. False if that could not be done."""
        self._send(child, signal.SIGINT)
        return True

    def _send(self, child: subprocess.Popen[bytes], number: int) -> None:
        if self._group is None:
            child.send_signal(number)
            return
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._group, number)


def _shell(shells: contextlib.ExitStack, script: str, **how: Any) -> subprocess.Popen[bytes]:
    shell = subprocess.Popen([SHELL, "-c", script], stderr=DEVNULL, env={}, **how)
    shells.enter_context(shell)
    shells.callback(shell.kill)
    return shell


if sys.platform == "win32":
    from scaleplug.backends.child.windows import JobTether as Tether
else:
    Tether = GroupTether
