"""Scale Pyomo and PuLP models, solve them with HiGHS or CBC, and check the answer.

Importing this package registers the Pyomo transformation "scaleplug.scale", the Pyomo solver
"scaleplug" and the PuLP solver "ScaledSolver". It loads neither modeller for that. The names
in `__all__` are public; the modules are not.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING
from typing import Any as _Any

from scaleplug.adapters.register import register as _register
from scaleplug.api import analyze, check, patch_solvers, solve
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
from scaleplug.stored_names import LAZY as _LAZY
from scaleplug.stored_names import register_stored_names as _register_stored_names

if TYPE_CHECKING:
    from scaleplug.adapters.pulp.solver import ScaledSolver
    from scaleplug.diagnostics.check import Check
    from scaleplug.diagnostics.findings import Finding
    from scaleplug.diagnostics.report import Report

__version__ = "0.3.0"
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
    "patch_solvers",
    "solve",
]


def __getattr__(name: str) -> _Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'scaleplug' has no attribute {name!r}")
    if name == "ScaledSolver":
        # Before any module of ours is locked: another thread's import of PuLP may need those.
        _import_module("pulp")
    return getattr(_import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_register_stored_names()
_register()
