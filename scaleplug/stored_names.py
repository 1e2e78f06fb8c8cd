"""The names under which earlier releases pickled classes that have moved since."""

import importlib
import sys
from types import ModuleType
from typing import Any

# The module that a pickle names, and the one that holds its classes now.
MOVED = {
    "adapters.pulp_solver": "adapters.pulp.solver",
    "adapters.pyomo_solver": "adapters.pyomo.solver",
    "adapters.pyomo_transformation": "adapters.pyomo.transformation",
}


class _Forwarding(ModuleType):
    """Imports its target only once a pickle asks for a class."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        target = MOVED[self.__name__.removeprefix("scaleplug.")]
        return getattr(importlib.import_module(f"scaleplug.{target}"), name)


def keep_old_pickles_loading() -> None:
    for old in MOVED:
        sys.modules[f"scaleplug.{old}"] = _Forwarding(f"scaleplug.{old}")
