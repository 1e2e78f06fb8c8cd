"""The parts of a model that was built with `pyomo.kernel`. `environ` documents each function."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.expression import IExpression
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.suffix import ISuffix
from pyomo.core.kernel.variable import IVariable

from scaleplug.adapters.pyomo.environ import PINS
from scaleplug.arrays import Floats
from scaleplug.errors import ModelError
from scaleplug.names import LazyNames

UNDERSTOOD = {IBlock, IConstraint, IExpression, IObjective, IParameter, ISOS, ISuffix, IVariable}


def active_parts(block: Any) -> tuple[list[Any], list[Any], list[Any]]:
    for kind in block.collect_ctypes(active=True) - UNDERSTOOD:
        for part in block.components(kind, active=True):
            raise ModelError(f"{part.name!r} is a {type(part).__name__}, which cannot be read.")
    rows, objectives, sets = (
        list(block.components(kind, active=True)) for kind in (IConstraint, IObjective, ISOS)
    )
    return rows, objectives, sets


def relations(constraints: list[Any]) -> list[Any]:
    """A kernel constraint can be changed in place, so it is read afresh each time."""
    return [None] * len(constraints)


def members(group: Any) -> Iterable[tuple[Any, Any]]:
    return group.items()


def domains(variables: list[Any]) -> Floats:
    infinite = np.full(len(variables), np.inf)
    return np.array([-infinite, infinite, [variable.is_integer() for variable in variables]])


def names_of(components: list[Any]) -> LazyNames:
    """Only keys and the names of containers are kept, which is quicker than asking for `name`."""
    keys, parents = [each.storage_key for each in components], [each.parent for each in components]
    forms = {id(parent): _form(parent) for parent in {id(p): p for p in parents}.values()}
    owned = [forms[id(parent)] for parent in parents]
    return LazyNames(len(keys), lambda k: owned[k][0] + owned[k][1] % str(keys[k]))


def _form(parent: Any) -> tuple[str, str]:
    """What comes before a child's key, and the format of that key."""
    if parent is None:
        return "[Unattached]", "%.0s"
    prefix = "" if parent.name is None else parent.name + parent._child_storage_delimiter_string
    return prefix, parent._child_storage_entry_string


def suffixes_around(block: Any, name: str) -> list[Any]:
    found = (getattr(each, name, None) for each in _lineage(block))
    return [suffix for suffix in found if isinstance(suffix, ISuffix) and suffix.active]


def own_suffixes(block: Any) -> list[Any]:
    return list(block.components(ISuffix, active=True, descend_into=False))


def pin_finder(block: Any) -> Any | None:
    *_, root = _lineage(block)
    suffixes = [each for each in root.components(ISuffix) if each.storage_key == PINS and len(each)]

    def find(component: Any) -> tuple[Any, bool]:
        """A factor on a block is a default for what is in it."""
        found = ((s.get(each), each) for each in _lineage(component) for s in suffixes)
        factor, owner = next((pair for pair in found if pair[0] is not None), (None, None))
        return factor, isinstance(owner, IBlock)

    return find if suffixes else None


def _lineage(component: Any) -> Iterator[Any]:
    while component is not None:
        yield component
        component = component.parent
