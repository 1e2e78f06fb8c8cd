"""Changing the scale of a whole Pyomo model in place, and changing it back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData

from scaleplug.adapters.pyomo import stock
from scaleplug.adapters.pyomo.environ import block_of, domains, rows_in, stored_relation
from scaleplug.adapters.pyomo.rewrite import Rewriter
from scaleplug.errors import ModelError

# Components with their factors.
Factored = list[tuple[Any, float]]
# A component, with what defines it before and after. That is a variable's two bounds and its
# domain, or else the component's expression alone.
Change = tuple[Any, tuple[Any, ...], tuple[Any, ...]]
# The same by `id`, for the changes that are to be undone.
Earlier = dict[int, tuple[tuple[Any, ...], tuple[Any, ...]]]

ROW_PRICES = ("dual",)
ROW_AMOUNTS = ("slack", "lslack", "uslack")
VARIABLE_PRICES = ("rc", "lrc", "urc", "ipopt_zL_in", "ipopt_zU_in", "ipopt_zL_out", "ipopt_zU_out")
UPPER_OF = {"lslack": "uslack", "lrc": "urc"}
UPPER_OF |= {f"ipopt_zL_{way}": f"ipopt_zU_{way}" for way in ("in", "out")}


@dataclass
class Scale:
    """A model's factors, by `id`, and how they bear on the values of its suffixes."""

    root: Any
    factors: dict[int, float]
    _objectives: dict[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for objective in self.root.component_data_objects(pyo.Objective, active=True):
            block = objective.parent_block()
            while block is not None:
                self._objectives.setdefault(id(block), self.of(objective))
                block = block.parent_block()

    def of(self, component: Any) -> float:
        return self.factors.get(id(component), 1.0)

    def of_suffix(self, name: str, component: Any) -> float:
        """Scaled over original, for this suffix's value on this component."""
        if name in ROW_AMOUNTS:
            return self.of(component)
        block = component.parent_block()
        while block is not None and id(block) not in self._objectives:
            block = block.parent_block()
        return self._objectives.get(id(block), 1.0) / self.of(component)


def everything(root: Any, kind: type) -> Iterator[Any]:
    """Each component of a kind once, active or not, and in blocks of any type."""
    return root.component_data_objects(kind, descend_into=block_kinds(root))


def block_kinds(root: Any) -> tuple[type, ...]:
    return (pyo.Block, *(kind for kind in root.collect_ctypes() if issubclass(kind, pyo.Block)))


def answer_suffixes(root: Any) -> Iterator[Any]:
    for suffix in root.component_objects(pyo.Suffix, descend_into=block_kinds(root)):
        if suffix.local_name in ROW_PRICES + ROW_AMOUNTS + VARIABLE_PRICES:
            yield suffix


def rescale(root: Any, factored: Factored, infinity: float, undo: list[Change]) -> list[Change]:
    """Multiply each component by its factor, and keep all others true.

    What is still as one of the changes in `undo` left it gets back the very objects that it had.
    Everything is worked out before anything is changed.
    """
    factors = {id(component): factor for component, factor in factored if factor != 1}
    if not factors:
        return []
    earlier = {id(component): (before, after) for component, before, after in undo}
    named = list(everything(root, pyo.Expression))
    rewriter = Rewriter(factors, set(map(id, named)), infinity)
    variables = [each for each, factor in factored if factor != 1 and isinstance(each, VarData)]
    others, rows = [*named, *everything(root, pyo.Objective)], _rewritable_rows(root)
    relations = [row._expr if type(row) is ConstraintData else stored_relation(row) for row in rows]
    changes = [
        *_variable_changes(variables, factors, rewriter, earlier),
        *_expression_changes(others, [e.arg(0) for e in others], factors, rewriter.times, earlier),
        *_expression_changes(rows, relations, factors, rewriter.relation, earlier),
    ]

    scale = Scale(root, factors)
    values = [
        (v, v.value, float(v.value) * factors[id(v)]) for v in variables if v.value is not None
    ]
    entries = [
        (suffix, key, value, float(value) * scale.of_suffix(suffix.local_name, key))
        for suffix in answer_suffixes(root)
        for key, value in suffix.items()
        if block_of(key) is not None and value.__class__ in native_numeric_types
    ]
    try:
        _put(changes, values, entries, -1)
    except BaseException:
        _put(changes, values, entries, -2)
        raise
    negated = [component for component, factor in factored if factor < 0]
    for objective in (each for each in negated if each.ctype is pyo.Objective):
        objective.sense = pyo.minimize if objective.sense == pyo.maximize else pyo.maximize
    swap_bound_suffixes(root, negated)
    return changes


def swap_bound_suffixes(root: Any, negated: list[Any]) -> None:
    """A negative factor makes a lower bound the upper one, and so swaps the values about them."""
    for suffix in answer_suffixes(root) if negated else ():
        if (name := UPPER_OF.get(suffix.local_name)) is None:
            continue
        if (twin := suffix.parent_block().component(name)) is None:
            continue
        for component in negated:
            values = twin.pop(component, None), suffix.pop(component, None)
            for each, value in zip((suffix, twin), values, strict=True):
                if value is not None:
                    each[component] = value


def _variable_changes(
    variables: list[Any], factors: dict[int, float], rewriter: Rewriter, earlier: Earlier
) -> Iterator[Change]:
    least, most, integer = domains(variables)
    # Nearly all have a continuous domain with no bound but zero, which holds at any scale.
    is_plain = (np.isinf(least) | (least == 0)) & (np.isinf(most) | (most == 0)) & (integer == 0)
    for variable, has_plain_domain in zip(variables, is_plain.tolist(), strict=True):
        # The public `lower` and `upper` blend in the domain, and so cannot be put back.
        lower, upper, domain = now = variable._lb, variable._ub, variable._domain
        factor, (before, after) = factors[id(variable)], earlier.get(id(variable), ((), ()))
        if after and all(map(_is_same, now, after)):
            yield variable, now, before
        elif after or not has_plain_domain or factor < 0:
            yield variable, now, _rescaled_variable(variable, now, factor, rewriter, before, after)
        else:
            yield (
                variable,
                now,
                (rewriter.bound(lower, factor), rewriter.bound(upper, factor), domain),
            )


def _expression_changes(
    components: list[Any],
    expressions: list[Any],
    factors: dict[int, float],
    rewrite: Callable[[Any, float], Any],
    earlier: Earlier,
) -> Iterator[Change]:
    for component, old in zip(components, expressions, strict=True):
        if (undone := earlier.get(id(component))) and _is_same(old, undone[1][0]):
            new = undone[0][0]
        else:
            new = None if old is None else rewrite(old, factors.get(id(component), 1))
        if new is not old:
            yield component, (old,), (new,)


def _put(changes: list[Any], values: list[Any], entries: list[Any], which: int) -> None:
    for change in changes:
        component, definition = change[0], change[which]
        if component.__class__ is ConstraintData:  # `set_value` would only test it again.
            component._expr = definition[0]
        elif len(definition) == 1:
            component.set_value(definition[0])
        else:
            component._lb, component._ub, component._domain = definition
    for value in values:
        if type(value[0]) in stock.VARIABLES:
            value[0]._value = value[which]  # Not `set_value`, which would clear the stale flag.
        else:
            _set_keeping_flags(value[0], value[which])
    for entry in entries:
        entry[0][entry[1]] = entry[which]


def _set_keeping_flags(variable: Any, value: float) -> None:
    # After a solve, a new value for a variable that is not stale makes all others stale.
    was_stale, variable.stale = variable.stale, True
    variable.set_value(value, skip_validation=True)
    variable.stale = was_stale


def _rewritable_rows(root: Any) -> list[Any]:
    containers = list(root.component_objects(pyo.Constraint, descend_into=block_kinds(root)))
    for container in containers:
        if isinstance(container._data, tuple):
            raise ModelError(f"{container.name!r} is held as a matrix, and cannot be rewritten.")
    return rows_in(containers)


def _is_same(first: Any, second: Any) -> bool:
    """Numbers go by value, since pickling a model does not keep their identity."""
    return first is second or (
        first.__class__ in native_numeric_types
        and second.__class__ in native_numeric_types
        and float(first) == float(second)
    )


def _rescaled_variable(
    variable: Any,
    now: tuple[Any, ...],
    factor: float,
    rewriter: Rewriter,
    before: tuple[Any, ...],
    after: tuple[Any, ...],
) -> tuple[Any, ...]:
    if not variable.is_continuous():
        raise ModelError(
            f"{variable.name!r} was made discrete while it was scaled. Give it back a continuous "
            "domain, revert, and then make it discrete."
        )
    lower, upper, domain = now
    # A domain cannot be scaled, so its bounds become the variable's.
    if any(domain.bounds()) or (factor < 0 and domain.bounds() != (None, None)):
        lower, upper, domain = variable.lower, variable.upper, pyo.Reals
    order = 1 if factor > 0 else -1
    new = *(rewriter.bound(end, factor) for end in (lower, upper)[::order]), domain
    if not after or not _is_same(now[2], after[2]):
        return new
    # Only a bound was edited: the other one comes back as it was, and so does the domain.
    is_unedited = [_is_same(now[k], after[k]) for k in (0, 1)][::order]
    return *(before[k] if is_unedited[k] else new[k] for k in (0, 1)), before[2]
