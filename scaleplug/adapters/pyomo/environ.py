"""The parts of a model that was built with `pyomo.environ`. See `kernel` for its twin."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.constraint import ConstraintData

from scaleplug.adapters.numbering import first_seen
from scaleplug.adapters.pyomo import stock
from scaleplug.adapters.pyomo.names import names_of as names_of
from scaleplug.arrays import Floats
from scaleplug.errors import ModelError

UNDERSTOOD = {
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.SOSConstraint, pyo.Suffix),
    *(pyo.BuildAction, pyo.BuildCheck),
}
PINS = "scaling_factor"


def active_parts(block: Any) -> tuple[list[Any], list[Any], list[Any]]:
    """The constraints, the objectives and the special ordered sets."""
    kinds = require_understood(block)
    objectives, sets = (
        list(block.component_data_objects(kind, active=True)) if kind in kinds else []
        for kind in (pyo.Objective, pyo.SOSConstraint)
    )
    rows = rows_in(list(block.component_objects(pyo.Constraint, active=True)))
    rows = [row for row in rows if (row._active if type(row) is ConstraintData else row.active)]
    return rows, objectives, sets


def rows_in(containers: list[Any]) -> list[Any]:
    """Each once, and several times as quick as `component_data_objects`."""
    # A reference has a stock class too, but keeps its rows in another kind of mapping.
    if all(type(each) in stock.ROW_CONTAINERS and type(each._data) is dict for each in containers):
        return list(chain.from_iterable(each._data.values() for each in containers))
    return first_seen([row for each in containers for row in each.values()])[0]


def relations(constraints: list[Any]) -> list[Any]:
    """The expression of each; None for a row of a matrix or of another subclass."""
    return [row._expr if row.__class__ is ConstraintData else _relation(row) for row in constraints]


def _relation(constraint: Any) -> Any | None:
    relation = stored_relation(constraint)  # This turns a row from a template into a stock one.
    return relation if type(constraint) in stock.ROWS else None


def stored_relation(constraint: Any) -> Any | None:
    """None for a row of a matrix."""
    return None if constraint._linear_canonical_form else getattr(constraint, "expr", None)


def members(group: Any) -> Iterable[tuple[Any, Any]]:
    return group.get_items()


def domains(variables: list[Any]) -> Floats:
    """The least and the most that each one's domain allows, and 1 if it is integer."""
    # One stock variable answers for all that share its domain, and any other only for itself.
    distinct, places = first_seen(stock.of_each(variables, "_domain", lambda variable: variable))
    users = np.empty(len(distinct), int)
    users[places] = np.arange(places.size)
    return np.array([_interval(variables[j]) for j in users.tolist()]).reshape(-1, 3)[places].T


def _interval(variable: Any) -> tuple[float, float, float]:
    if not (variable.is_continuous() or variable.is_integer()):
        raise ModelError(
            f"The domain of {variable.name!r}, {variable.domain}, is neither an interval "
            "nor a run of integers."
        )
    lower, upper = variable.domain.bounds()
    lower, upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
    return lower, upper, float(variable.is_integer())


def suffixes_around(block: Any, name: str) -> list[Any]:
    """The active suffixes of this name on the block and those around it, the nearest first."""
    found = []
    while block is not None:
        if isinstance(suffix := block.component(name), pyo.Suffix) and suffix.active:
            found.append(suffix)
        block = block.parent_block()
    return found


def own_suffixes(block: Any) -> list[Any]:
    """The active suffixes on the block itself."""
    return list(block.component_objects(pyo.Suffix, active=True, descend_into=False))


def pin_suffixes(block: Any) -> list[Any]:
    suffixes = root_of(block).component_objects(pyo.Suffix, active=True)
    return [suffix for suffix in suffixes if suffix.local_name == PINS]


def root_of(block: Any) -> Any:
    if not isinstance(block, BlockData):
        kind = f"{type(block).__module__}.{type(block).__name__}"
        raise ModelError(f"Expected a Pyomo model or block from pyomo.environ, not {kind}.")
    while block.parent_block() is not None:
        block = block.parent_block()
    return block


def block_of(component: Any) -> Any | None:
    """None for a deleted component, which may linger in a suffix or an expression."""
    container = getattr(component, "parent_component", lambda: None)()
    return None if container is None else container.parent_block()


def require_understood(block: Any) -> set[type]:
    """Returns the kinds of component in the active blocks."""
    if not root_of(block).is_constructed():
        raise ModelError(f"{block.name!r} is abstract. Call create_instance() first.")
    # `collect_ctypes` takes longer than the solve of a small model.
    kinds = {kind for each in block.block_data_objects(active=True) for kind in each._ctypes}
    for kind in kinds - UNDERSTOOD:
        if issubclass(kind, ActiveComponent) or kind.__name__ == "DerivativeVar":
            for part in block.component_data_objects(kind, active=True):
                raise ModelError(
                    f"{part.name!r} is an active {kind.__name__}. First turn it into variables and "
                    "constraints, with the Pyomo transformation that is made for it."
                )
    return kinds
