"""The names that Pyomo components have now, in a form that outlasts the model."""

from operator import attrgetter
from typing import Any

from pyomo.core.base.component_namer import index_repr, name_repr

from scaleplug.names import LazyNames

# A container: the container and index of its block (None in the top block), its local name, and
# whether it is indexed.
Path = tuple[Any, Any, str, bool]


def names_of(components: list[Any]) -> LazyNames:
    """Only indices and local names are kept, which is far quicker than asking for `name`."""
    indices = list(map(attrgetter("_index"), components))
    owners = list(map(attrgetter("_component"), components))  # Weak references.
    known: dict[int, Path | None] = {}
    distinct = dict(zip(map(id, owners), owners, strict=True))
    paths = {key: _path(owner and owner(), known) for key, owner in distinct.items()}
    return LazyNames(len(indices), lambda k: _name(paths[id(owners[k])], indices[k]))


def _path(container: Any, known: dict[int, Path | None]) -> Path | None:
    if container is None:
        return None
    if id(container) not in known:
        block, outer = container.parent_block(), None
        if block is not None and block.parent_block() is not None:
            outer = _path(block.parent_component(), known)
        index = None if outer is None else block._index
        known[id(container)] = outer, index, container.local_name, container.is_indexed()
    return known[id(container)]


def _name(path: Path | None, index: Any) -> str:
    if path is None:
        return "[Unattached]"
    outer, block_index, local_name, is_indexed = path
    prefix = "" if outer is None else _name(outer, block_index) + "."
    return prefix + name_repr(local_name) + (index_repr(index) if is_indexed else "")
