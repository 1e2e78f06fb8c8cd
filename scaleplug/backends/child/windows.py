"""The tether on Windows: a job object, which kills its processes when our handle to it closes."""

import ctypes
import subprocess
import sys
from typing import Any, Self

assert sys.platform == "win32"

from ctypes import wintypes  # noqa: E402

EXTENDED_LIMITS, KILL_ON_JOB_CLOSE = 9, 0x2000
# Ctrl-C reaches all that share a console, so a process of its own joins the child's and sends it.
SEND_CTRL_C = """
import ctypes, sys
kernel = ctypes.WinDLL("kernel32")
kernel.FreeConsole()
is_joined = kernel.AttachConsole(int(sys.argv[1])) and kernel.SetConsoleCtrlHandler(None, True)
sys.exit(not (is_joined and kernel.GenerateConsoleCtrlEvent(0, 0)))
"""

_kernel = ctypes.WinDLL("kernel32")
_kernel.CreateJobObjectW.restype = wintypes.HANDLE


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set", ctypes.c_size_t * 2),
        ("most_processes", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("classes", wintypes.DWORD * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


class JobTether:
    """If the system refuses the job, the child is still killed at a limit or on Ctrl-C."""

    def __enter__(self) -> Self:
        self._job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
        limits = _Limits(flags=KILL_ON_JOB_CLOSE)
        size = ctypes.sizeof(limits)
        _kernel.SetInformationJobObject(self._job, EXTENDED_LIMITS, ctypes.byref(limits), size)
        return self

    def __exit__(self, *_: object) -> None:
        _kernel.CloseHandle(self._job)

    def start(self, command: list[str], **how: Any) -> subprocess.Popen[bytes]:
        child = subprocess.Popen(command, creationflags=subprocess.CREATE_NO_WINDOW, **how)
        _kernel.AssignProcessToJobObject(self._job, wintypes.HANDLE(vars(child)["_handle"]))
        return child

    def heard(self) -> int | None:
        return None

    def interrupt(self, child: subprocess.Popen[bytes]) -> bool:
        if getattr(sys, "frozen", False):  # There is no Python to start.
            return False
        command = [sys.executable, "-I", "-S", "-c", SEND_CTRL_C, str(child.pid)]
        try:
            sent = subprocess.run(
                command, input=b"", capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW
            )
        except OSError:
            return False
        return sent.returncode == 0

    def kill(self, child: subprocess.Popen[bytes]) -> None:
        _kernel.TerminateJobObject(self._job, 1)
        child.kill()
