"""Finding a CBC program that runs."""

import importlib.util
import os
import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scaleplug.backends.child.program import Ended, run
from scaleplug.errors import SolverNotFoundError

# For a call that solves nothing.
QUERY_SECONDS = 30

_HELP: dict[str, Ended] = {}


def find_cbc(executable: str | os.PathLike[str] | None) -> str:
    """A program that cannot run here, such as one for another processor, gives way to the next."""
    broken = ""
    for candidate in _candidates() if executable is None else [executable]:
        if found := shutil.which(candidate):
            program = os.path.abspath(found)
            if not (asked := _asked_for_help(program)).failure:
                return program
            broken += f"{program!r} {asked.failure}. "
            if executable is not None and asked.exit_code is not None:
                return program  # The user's own launcher need not know CBC's flags.
    if executable is not None:
        missing = f"There is no CBC program at {os.fspath(executable)!r}."
        raise SolverNotFoundError(broken.strip() or missing)
    raise SolverNotFoundError(
        f"CBC was not found. {broken}"
        "Install scaleplug's `cbc` extra (pip install cbcbox), put `cbc` on PATH "
        '(Debian: apt install coinor-cbc), pass `executable`, or use solver="highs".'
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


def _asked_for_help(program: str) -> Ended:
    """A failure to start is not kept, since it may pass."""
    asked = _HELP.get(program) or run([program, "-?"], QUERY_SECONDS)
    if asked.exit_code is not None:
        _HELP[program] = asked
    return asked


def help_text(program: str) -> str:
    return _asked_for_help(program).log


def version_of(program: str) -> tuple[int, ...]:
    """(0,) for a development build, which has no number."""
    found = re.search(r"Version: (\d+)\.(\d+)\.?(\d*)", help_text(program))
    return tuple(int(part or 0) for part in found.groups()) if found else (0,)


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """On Windows a virus scanner may hold a file for a moment, which must not cost the answer."""
    return tempfile.TemporaryDirectory(prefix="scaleplug-", ignore_cleanup_errors=True)
