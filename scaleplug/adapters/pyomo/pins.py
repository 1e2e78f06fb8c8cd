"""The user's own factors, from `scaling_factor` suffixes."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.suffix import SuffixFinder
from pyomo.core.kernel.block import IBlock

from scaleplug.adapters.pyomo import kernel
from scaleplug.adapters.pyomo.constants import number
from scaleplug.adapters.pyomo.environ import PINS, block_of, pin_suffixes, suffixes_around
from scaleplug.adapters.pyomo.reader import Reading
from scaleplug.errors import ModelError
from scaleplug.scaling.factors import Factors, Pins

SCALED_KINDS = (pyo.Var, pyo.Constraint, pyo.Objective)
NAMED = 3

# From a component to its factor or None, and whether that is only a default for all.
Finder = Callable[[Any], tuple[Any, bool]]


def pin_finder(block: Any) -> Finder | None:
    """None if the model has no factors. It warns of those that nothing can take."""
    if isinstance(block, IBlock):
        return kernel.pin_finder(block)
    suffixes = [suffix for suffix in pin_suffixes(block) if len(suffix)]
    if not suffixes:
        return None
    _warn_of_unusable(suffixes)
    stock, anywhere = SuffixFinder(PINS), _by_member(suffixes)

    def find(component: Any) -> tuple[Any, bool]:
        if block_of(component) is None:
            return None, False
        found, own = stock.find(component), (component, component.parent_component())
        if component in anywhere and not any(key in s for s in _above(component) for key in own):
            return anywhere[component], False
        return found, component not in anywhere

    return find


def _by_member(suffixes: list[Any]) -> ComponentMap:
    """Pyomo's own search misses a factor on a `Reference`, or on a member of another block."""
    factors = ComponentMap()
    for suffix in suffixes:
        for key, factor in suffix.items():
            if getattr(key, "ctype", None) in SCALED_KINDS and factor is not None:
                for member in key.values() if key.is_indexed() else [key]:
                    if member is key or member not in factors:
                        factors[member] = factor
    return factors


def _above(component: Any) -> list[Any]:
    return suffixes_around(component.parent_block(), PINS)


def _warn_of_unusable(suffixes: list[Any]) -> None:
    keys = [key for suffix in suffixes for key in suffix if block_of(key) is not None]
    if names := [repr(key.name) for key in keys if key.ctype not in SCALED_KINDS]:
        more = f" and {len(names) - NAMED} more" * (len(names) > NAMED)
        warnings.warn(
            f"The {PINS} of {', '.join(names[:NAMED])}{more} was not used: only variables, "
            "constraints and objectives take one.",
            stacklevel=2,
        )


def pinned(find: Finder, component: Any, is_scalable: bool = True) -> float | None:
    """A default for the whole model passes over what cannot be scaled."""
    found, is_default = find(component)
    if found is None or (is_default and not is_scalable):
        return None
    factor = number(found, component)
    if not 0 < abs(factor) < np.inf:
        raise ModelError(f"The {PINS} of {component.name!r} is {factor}, which cannot be undone.")
    return factor


def read_pins(find: Finder | None, reading: Reading) -> Pins | None:
    """Their magnitudes, since a sign makes no difference to a solve or to the other factors."""
    if find is None:
        return None
    discrete, m = reading.problem.discrete.tolist(), len(reading.constraints)
    found = [pinned(find, row) for row in reading.constraints]
    found += (pinned(find, v, not d) for v, d in zip(reading.variables, discrete, strict=True))
    objective = None if reading.objective is None else pinned(find, reading.objective)
    sizes = np.array([abs(factor or 1.0) for factor in found])
    held = np.array([factor is not None for factor in found], dtype=bool)
    return Pins(Factors(sizes[:m], sizes[m:], abs(objective or 1.0)), held, objective is not None)
