"""`TransformationFactory("scaleplug.scale")`."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from scaleplug.adapters.collector import paused_collector
from scaleplug.adapters.pyomo.aftercheck import broken_rows, warn_of_broken_rows
from scaleplug.adapters.pyomo.environ import (
    block_of,
    pin_suffixes,
    require_understood,
    root_of,
)
from scaleplug.adapters.pyomo.nonlinear import (
    by_slopes,
    held_at_start,
    nonlinear_parts,
    with_slopes,
)
from scaleplug.adapters.pyomo.pins import Finder, pin_finder, pinned, read_pins
from scaleplug.adapters.pyomo.reader import read_pyomo
from scaleplug.adapters.pyomo.rescale import (
    Change,
    Factored,
    Scale,
    answer_suffixes,
    block_kinds,
    everything,
    rescale,
    swap_bound_suffixes,
)
from scaleplug.adapters.pyomo.stock import makes_own_bounds
from scaleplug.diagnostics.cautions import factors_for_another_solver
from scaleplug.errors import ModelError, OptionError
from scaleplug.problem import INFINITY
from scaleplug.scaling.choose import unscalable
from scaleplug.scaling.factors import Pins
from scaleplug.scaling.flags import AUTO, Choice, parse_scaling
from scaleplug.solving.request import checked_number, checked_reading
from scaleplug.survey.round_off.record import Reading
from scaleplug.validation import validated

STATE = "_scaleplug_state"


@dataclass
class _State:
    """Kept on the top block of a scaled model, so that it is cloned and pickled with it."""

    blocks: list[tuple[Any, Factored]]
    infinity: float
    changes: list[Change]
    silenced_pins: list[Any]


@pyo.TransformationFactory.register("scaleplug.scale", doc="Scale a model, and map answers back.")
class ScaleTransformation(pyo.Transformation):
    """`apply_to` and `create_using` take the `scaling`, `infinity` and `round_off` of `solve`."""

    def _apply_to(
        self,
        model: Any,
        scaling: object = AUTO,
        infinity: float = INFINITY,
        round_off: Reading = "auto",
        **unknown: Any,
    ) -> None:
        if unknown.pop("rename", False):
            raise OptionError("Components keep their names, so `rename` can only be False.")
        for name in unknown:
            raise OptionError(
                f"Unknown argument {name!r}. Use `scaling`, `infinity` or `round_off`."
            )
        choice, infinity = parse_scaling(scaling), checked_number("infinity", infinity)
        root, round_off = root_of(model), checked_reading(round_off)
        require_understood(root)
        with paused_collector():
            earlier = _unscale(root)
            try:
                chosen = (model, _choose(model, choice, infinity, round_off))
                _scale(root, [*_outside(earlier, model), chosen], infinity)
            except BaseException:
                if earlier:
                    _scale(root, earlier.blocks, earlier.infinity)
                raise

    def _create_using(self, model: Any, **options: Any) -> Any:
        if model is not root_of(model) and _state(model):
            raise ModelError(f"{model.name!r} is part of a scaled model. Revert that first.")
        scaled = model.clone()
        if scaled.parent_component() is None:  # The copy of one member of an indexed block.
            member, scaled = scaled, pyo.Block(concrete=True)
            scaled.transfer_attributes_from(member)
        self._apply_to(scaled, **options)
        return scaled

    def revert(self, model: Any, *, check: bool = True) -> None:
        """Undo `apply_to`. Values, duals, reduced costs and slacks come back in original units.

        With `check`, it warns if a point that met the scaled model breaks the original.
        """
        state = _required_state(model)
        others = _outside(state, model)
        if len(others) == len(state.blocks):
            raise ModelError(f"{model.name!r} was not scaled by itself. Revert the block that was.")
        broken = broken_rows(model, _scale_of(model), state.infinity) if check else ()
        with paused_collector():
            _unscale(root_of(model))
            if others:
                _scale(root_of(model), others, state.infinity)
        warn_of_broken_rows(broken)

    def propagate_solution(
        self, scaled_model: Any, original_model: Any, *, check: bool = True
    ) -> None:
        """Copy values, duals, reduced costs and slacks to the original, in its units.

        With `check`, it warns if a point that met the scaled model breaks the original.
        """
        state = _required_state(scaled_model)
        source, target = _scale_of(scaled_model), _scale_of(original_model)
        pairs = list(_twins(scaled_model, original_model))
        if not pairs:
            raise ModelError(
                f"{original_model.name!r} has nothing in common with the scaled model."
            )
        for scaled, original in pairs:
            if scaled.ctype is pyo.Var:
                value, ratio = scaled.value, target.of(original) / source.of(scaled)
                value = value if value is None or ratio == 1 else float(value) * ratio
                original.set_value(value, skip_validation=True)
        twin = {id(scaled): original for scaled, original in pairs}
        for suffix in answer_suffixes(scaled_model):
            if (copy := twin.get(id(suffix))) is not None:
                name = suffix.local_name
                entries = [
                    (
                        mate,
                        float(value) * target.of_suffix(name, mate) / source.of_suffix(name, key),
                    )
                    for key, value in suffix.items()
                    if value is not None and (mate := twin.get(id(key))) is not None
                ]
                copy.clear()
                copy.update(entries)
        swap_bound_suffixes(
            original_model, [mate for key, mate in pairs if source.of(key) * target.of(mate) < 0]
        )
        if check:
            warn_of_broken_rows(broken_rows(scaled_model, source, state.infinity))

    def factors(self, model: Any) -> ComponentMap:
        """The factor of each variable, constraint and objective: scaled = factor * original."""
        _required_state(model)
        scale, kinds = _scale_of(model), (pyo.Var, pyo.Constraint, pyo.Objective)
        return ComponentMap((c, scale.of(c)) for kind in kinds for c in everything(model, kind))


def _state(block: Any) -> _State | None:
    """That of the whole model. Models that were scaled and then became its blocks add theirs."""
    states = [getattr(holder, STATE) for holder in _holders(root_of(block))]
    if not states:
        return None
    return _State(
        [each for state in states for each in state.blocks],
        max(state.infinity for state in states),
        [each for state in states for each in state.changes],
        [each for state in states for each in state.silenced_pins],
    )


def _holders(root: Any) -> list[Any]:
    blocks = root.block_data_objects(descend_into=block_kinds(root))
    return [block for block in blocks if hasattr(block, STATE)]


def _required_state(block: Any) -> _State:
    if (state := _state(block)) is None:
        raise ModelError(f"{block.name!r} has not been scaled by scaleplug.scale.")
    return state


def _merged(blocks: list[tuple[Any, Factored]]) -> Factored:
    """Where blocks share a variable, the one that was scaled last decides."""
    if len(blocks) == 1:
        return blocks[0][1]
    return list({id(c): (c, factor) for _, each in blocks for c, factor in each}.values())


def _scale_of(block: Any) -> Scale:
    factored = _merged(state.blocks) if (state := _state(block)) else []
    return Scale(root_of(block), {id(component): factor for component, factor in factored})


def _outside(state: _State | None, block: Any) -> list[tuple[Any, Factored]]:
    """The scaled blocks that are not this one or inside it."""
    inside = {id(block), *map(id, block.block_data_objects())}
    is_root = block.parent_block() is None
    return [] if state is None or is_root else [e for e in state.blocks if id(e[0]) not in inside]


def _scale(root: Any, blocks: list[tuple[Any, Factored]], infinity: float) -> None:
    changes, pins = rescale(root, _merged(blocks), infinity, []), pin_suffixes(root)
    for suffix in pins:  # Or a solver that reads them would apply them again.
        suffix.deactivate()
    setattr(root, STATE, _State(blocks, infinity, changes, pins))


def _unscale(root: Any) -> _State | None:
    if (state := _state(root)) is not None:
        inverse = [(component, 1 / factor) for component, factor in _merged(state.blocks)]
        rescale(root, inverse, state.infinity, state.changes)
        for suffix in state.silenced_pins:
            suffix.activate()
        for holder in _holders(root):
            delattr(holder, STATE)
    return state


def _choose(block: Any, scaling: Choice, infinity: float, round_off: Reading) -> Factored:
    root, reading = root_of(block), read_pyomo(block)
    curved = nonlinear_parts(reading) if scaling == AUTO else []
    if curved:
        reading = read_pyomo(block, more=[v for part in curved for v in part.variables])
    problem = validated(reading.problem, infinity)
    # Any special ordered set holds its members, active or not. So does another model its variables.
    in_sets = {
        id(v) for group in everything(root, pyo.SOSConstraint) for v in group.get_variables()
    }
    is_inside = np.array(_are_in([*reading.constraints, *reading.variables], root), bool)
    held = np.array([id(v) in in_sets or makes_own_bounds(v) for v in reading.variables], bool)
    held = (held | ~is_inside[problem.shape[0] :]) & ~problem.discrete
    pins = read_pins(find := pin_finder(block), reading)
    if held.any():
        pins = (pins or Pins.none(problem)).holding(held)
    if curved:
        pins = held_at_start(curved, reading, pins or Pins.none(problem))
        linear = with_slopes(curved, reading, problem)
        factors = factors_for_another_solver(linear, AUTO, pins, round_off)
        factors = by_slopes(curved, reading, pins, factors)
    else:
        factors = factors_for_another_solver(problem, scaling, pins, round_off)

    parts = [*reading.constraints, *reading.variables, reading.objective]
    numbers = np.concatenate([factors.rows, factors.variables, [factors.objective]])
    is_scaled = (numbers != 1) & np.append(is_inside, reading.objective is not None)
    factored = list(compress(zip(parts, numbers.tolist(), strict=True), is_scaled.tolist()))
    if pinned_parts := _pinned_everywhere(block, find, in_sets):
        inside = compress(pinned_parts, _are_in([each for each, _ in pinned_parts], root))
        return _merged([(block, factored), (block, list(inside))])
    return factored


def _are_in(components: list[Any], root: Any) -> list[bool]:
    """One member answers for its whole container."""
    owners = [id(each._component) for each in components]
    members = dict(zip(owners, components, strict=True))
    return list(map({key: _is_in(each, root) for key, each in members.items()}.__getitem__, owners))


def _is_in(component: Any, root: Any) -> bool:
    """A copy of a sub-block still refers to the original's parts outside it."""
    block = block_of(component)
    while block is not None and block is not root:
        block = block_of(block)
    return block is root


def _pinned_everywhere(block: Any, find: Finder | None, in_sets: set[int]) -> Factored:
    """With their signs. Pins hold for unused and inactive parts too."""
    if find is None:
        return []
    factored = []
    for kind in pyo.Var, pyo.Constraint, pyo.Objective:
        for component in everything(block, kind):
            is_variable = kind is pyo.Var
            is_discrete = is_variable and (
                id(component) in in_sets or not component.is_continuous()
            )
            is_scalable = not is_discrete and not (is_variable and makes_own_bounds(component))
            if (factor := pinned(find, component, is_scalable) or 1.0) == 1:
                continue
            if is_discrete:
                raise unscalable(component.name)
            if not is_scalable:
                raise ModelError(
                    f"{component.name!r} cannot have a factor, since its class, "
                    f"{type(component).__name__}, defines its bounds."
                )
            factored.append((component, factor))
    return factored


def _twins(block: Any, other: Any) -> Iterator[tuple[Any, Any]]:
    """The variables, constraints and suffixes that have the same name in both blocks."""
    for component in block.component_objects(descend_into=False):
        kind, mate = component.ctype, other.component(component.local_name)
        if mate is None or mate.ctype is not kind or component.is_reference():
            continue
        if kind is pyo.Suffix:
            yield component, mate
        elif kind in (pyo.Var, pyo.Constraint):
            yield from ((data, mate[index]) for index, data in component.items() if index in mate)
        elif issubclass(kind, pyo.Block):
            for index, data in component.items():
                if index in mate:
                    yield from _twins(data, mate[index])
