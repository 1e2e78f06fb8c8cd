"""The names under which classes are pickled, so that the modules are free to move."""

import importlib
import sys
from types import ModuleType
from typing import Any

from scaleplug.explaining.accuracy import Accuracy
from scaleplug.explaining.causes import Limit, Move
from scaleplug.explaining.result import Named, Result
from scaleplug.ranges import FamilyRange, Range, Ranges
from scaleplug.scaling.flags import Scaling
from scaleplug.solution import BigM, Status
from scaleplug.solving.memory import Keeper
from scaleplug.solving.runner import Attempt

# Each is pickled as `scaleplug.<name>`, and must keep that name.
STORED = (
    *(Result, Status, Named, Ranges, Range, Attempt, BigM, Accuracy, Keeper, Limit, Move),
    *(FamilyRange, Scaling),
)
# The same holds for these, which are loaded from their modules only when they are asked for.
LAZY = {
    "Check": "scaleplug.diagnostics.check",
    "Miss": "scaleplug.diagnostics.check",
    "Finding": "scaleplug.diagnostics.findings",
    "Report": "scaleplug.diagnostics.report",
    "UnitChange": "scaleplug.diagnostics.advice",
    "ScaledSolver": "scaleplug.adapters.pulp.solver",
}
# The first release pickled classes by module: each that has moved since, and where to.
MOVED = {
    "scaleplug.adapters.pulp_solver": "scaleplug",
    "scaleplug.adapters.pyomo_solver": "scaleplug.adapters.pyomo.solver",
    "scaleplug.adapters.pyomo_transformation": "scaleplug.adapters.pyomo.transformation",
    "scaleplug.checking.accuracy": "scaleplug",
    "scaleplug.scaling.ranges": "scaleplug",
    "scaleplug.solving.mip": "scaleplug",
    "scaleplug.solving.mip.big_ms": "scaleplug",
    "scaleplug.solving.result": "scaleplug",
}


class _Forwarding(ModuleType):
    """Imports its target only once a pickle asks for a class."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module(MOVED[self.__name__]), name)


def register_stored_names() -> None:
    for record in STORED:
        record.__module__ = "scaleplug"
        setattr(sys.modules["scaleplug"], record.__name__, record)
    for old in MOVED:
        sys.modules[old] = _Forwarding(old)
