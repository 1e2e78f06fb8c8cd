"""Scale Pyomo and PuLP models, solve them with HiGHS or CBC, and check the answer.

Importing this package registers the Pyomo transformation "scaleplug.scale", the Pyomo solver
"scaleplug" and the PuLP solver "ScaledSolver". The names in `__all__` are public; the modules
are not.
"""

import os as _os
import sys as _sys

from scaleplug.api import analyze, check, solve
from scaleplug.diagnostics.check import Check
from scaleplug.diagnostics.findings import Finding
from scaleplug.diagnostics.report import Report
from scaleplug.errors import (
    ModelError,
    OptionError,
    ScaleplugError,
    SolverNotFoundError,
    UnverifiedWarning,
)
from scaleplug.explaining.result import Result
from scaleplug.scaling.flags import Scaling
from scaleplug.solution import Status
from scaleplug.stored_names import register_stored_names as _register_stored_names

__version__ = "0.1.0"
__all__ = [
    "Check",
    "Finding",
    "ModelError",
    "OptionError",
    "Report",
    "Result",
    "ScaledSolver",
    "ScaleplugError",
    "Scaling",
    "SolverNotFoundError",
    "Status",
    "UnverifiedWarning",
    "analyze",
    "check",
    "solve",
]


def _is_our_command() -> bool:
    """Whether this process is `scaleplug` or `python -m scaleplug`, which need no modeller."""
    program = _sys.argv[0] if _sys.argv else ""
    if program == "-m":  # Python has yet to find the module.
        program = _sys.orig_argv[-len(_sys.argv)].removeprefix("-m")
    return _os.path.basename(program).removesuffix(".exe") == "scaleplug"


_register_stored_names()
if not _is_our_command():
    from scaleplug.adapters.pulp.solver import ScaledSolver
    from scaleplug.adapters.register import register as _register

    _register()
