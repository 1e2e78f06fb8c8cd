"""A process group for CBC that ends when our job does.

CBC needs a group of its own, so that one signal reaches it and any launcher above it. But then it
does not hear what is sent to our job, and only the main thread hears that for us. Two idle shells
close the gap, with no signal handler:

    our process --pipe--> listener, in our group --pipe--> guard, in CBC's group

The listener ends with our process, or on a signal to our group. The guard then kills its own group.
"""

import contextlib
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from subprocess import DEVNULL, PIPE
from typing import Any, Self

SHELL = "/bin/sh"
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


@dataclass
class Tether:
    """Where there is no shell, as on Windows, there is no group either and CBC stays in ours."""

    group: int | None = None
    _listener: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as shells:
            if os.name == "posix" and os.path.exists(SHELL):
                self._listener = _shell(shells, "read _", stdin=PIPE, stdout=PIPE)
                script, pipe = "trap '' INT; read _; kill -KILL 0", self._listener.stdout
                self.group = _shell(shells, script, stdin=pipe, stdout=DEVNULL, process_group=0).pid
            self._shells = shells.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._shells.close()

    def heard(self) -> int | None:
        """How the listener ended, as an exit code; None while it is listening."""
        return None if self._listener is None else self._listener.poll()

    def send(self, process: subprocess.Popen[str], number: int) -> None:
        """Signal the program and all that it has started."""
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
        elif self.group is None:
            process.send_signal(number)
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.group, number)


def _shell(shells: contextlib.ExitStack, script: str, **how: Any) -> subprocess.Popen[bytes]:
    shell = subprocess.Popen([SHELL, "-c", script], stderr=DEVNULL, env={}, **how)
    shells.enter_context(shell)
    shells.callback(shell.kill)
    return shell
