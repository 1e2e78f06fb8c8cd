"""`scaleplug run`: another program, with its solvers patched or its answers checked."""

import argparse
import atexit
import importlib.util
import os
import runpy
import sys
from types import TracebackType

from scaleplug.errors import OptionError
from scaleplug.patching.patch import Patch

# The flags that are arguments of `solve`, by those names.
FLAGS = ("solver", "scaling", "time_limit", "mip_gap", "check_tolerance", "infinity", "round_off")
FOR_CHECKS = ("check_tolerance", "infinity", "round_off")


def patched_for(arguments: argparse.Namespace) -> None:
    """The patch stays, and the summary waits, until Python ends: a thread may yet solve."""
    given = {name: value for name in FLAGS if (value := getattr(arguments, name)) is not None}
    for name in sorted(given.keys() - FOR_CHECKS) if arguments.check else ():
        flag = "--" + name.replace("_", "-")
        raise OptionError(f"With --check the stock solvers stay, so {flag} would do nothing.")
    if not _words(arguments):
        raise OptionError("Name a program, or a module after -m (see scaleplug run --help)")
    name = _words(arguments)[0]
    _become(name, arguments.module is not None)
    if arguments.module is None and not os.path.exists(name):
        raise OptionError(f"There is no program {name!r}.")
    if arguments.module is not None and not importlib.util.find_spec(name.partition(".")[0] or "_"):
        raise OptionError(f"There is no module {name!r}.")
    atexit.register(_summarise, Patch(given, only_checks=arguments.check), os.getpid())


def run_program(arguments: argparse.Namespace) -> int:
    """As `python` would. A `SystemExit` passes through, so that its code stays the program's."""
    sys.argv[:] = words = _words(arguments)
    try:
        if arguments.module is None:
            runpy.run_path(words[0], run_name="__main__")
        else:
            runpy.run_module(words[0], run_name="__main__", alter_sys=True)
    except Exception as error:
        error.__traceback__ = _from_the_program(error.__traceback__)
        sys.excepthook(type(error), error, error.__traceback__)
        return 1
    return 0


def _words(arguments: argparse.Namespace) -> list[str]:
    return [*(arguments.module or ()), *arguments.program]


def _become(name: str, is_module: bool) -> None:
    """Put first on the path what `python` would."""
    if not sys.flags.safe_path:
        sys.path[0] = os.getcwd() if is_module else os.path.dirname(os.path.realpath(name))


def _from_the_program(traceback: TracebackType | None) -> TracebackType | None:
    while traceback and traceback.tb_frame.f_globals.get("__name__") in (__name__, "runpy"):
        traceback = traceback.tb_next
    return traceback


def _summarise(patch: Patch, process: int) -> None:
    """Not from a forked child, nor where the program has closed standard error."""
    stream = sys.__stderr__
    if os.getpid() == process and stream is not None and not stream.closed:
        if sys.stdout is not None and not sys.stdout.closed:
            sys.stdout.flush()
        stream.write(f"{patch.tally}\n")
