"""Pyomo's own classes, whose private attributes are known to say what the public ones do.

Those attributes are many times quicker. A subclass may override anything, so it is asked in public.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from pyomo.core.base.constraint import (
    ConstraintData,
    ConstraintList,
    IndexedConstraint,
    ScalarConstraint,
)
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.kernel.variable import variable as KernelVariable

VARIABLES = frozenset({VarData, ScalarVar, KernelVariable})
ROWS = frozenset({ConstraintData, ScalarConstraint})
ROW_CONTAINERS = frozenset({IndexedConstraint, ScalarConstraint, ConstraintList})


def of_each(variables: list[Any], private: str, public: Callable[[Any], Any]) -> list[Any]:
    """The private attribute of each stock variable, and what `public` gives for any other."""
    if VARIABLES.issuperset(map(type, variables)):
        return list(map(attrgetter(private), variables))
    return [getattr(v, private) if type(v) in VARIABLES else public(v) for v in variables]


def makes_own_bounds(variable: Any) -> bool:
    """Whether its class overrides them, so that they cannot be rescaled."""
    kind, names = type(variable), ("bounds", "lb", "ub", "lower", "upper", "domain")
    return kind not in VARIABLES and any(getattr(kind, n) is not getattr(VarData, n) for n in names)
