"""Scale Pyomo and PuLP models, solve them with HiGHS or CBC, and check the answer.

Importing this package registers the Pyomo transformation "scaleplug.scale" and the Pyomo solver
"scaleplug". The names in `__all__` are public; the modules are not.
"""

from typing import TYPE_CHECKING, Any

from scaleplug.adapters.pyomo import solver as _pyomo_solver  # noqa: F401
from scaleplug.adapters.pyomo import transformation as _pyomo_transformation  # noqa: F401
from scaleplug.api import analyze, solve
from scaleplug.diagnostics.findings import Finding
from scaleplug.diagnostics.report import Report
from scaleplug.errors import (
    ModelError,
    OptionError,
    ScaleplugError,
    SolverNotFoundError,
    UnverifiedWarning,
)
from scaleplug.scaling.flags import Scaling
from scaleplug.solution import Status
from scaleplug.solving.result import Result
from scaleplug.stored_names import register_stored_names as _register_stored_names

if TYPE_CHECKING:
    from scaleplug.adapters.pulp.solver import ScaledSolver

__version__ = "0.1.0"
__all__ = [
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
    "solve",
]
_register_stored_names()


def __getattr__(name: str) -> Any:
    # On first use, so that Pyomo's users do not wait for PuLP to load.
    if name == "ScaledSolver":
        from scaleplug.adapters.pulp.solver import ScaledSolver

        return ScaledSolver
    raise AttributeError(f"module 'scaleplug' has no attribute {name!r}")
