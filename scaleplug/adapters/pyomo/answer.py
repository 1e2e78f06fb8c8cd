"""Solving a Pyomo block, writing the answer onto it, and reading one that is on it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.suffix import Suffix
from pyomo.core.staleflag import StaleFlagManager

from scaleplug.adapters.collector import paused_collector
from scaleplug.adapters.pyomo import stock
from scaleplug.adapters.pyomo.pins import pin_finder, read_pins
from scaleplug.adapters.pyomo.reader import Parts, Reading, layer_of, read_pyomo, row_constants
from scaleplug.arrays import Floats
from scaleplug.explaining.result import Result, numbers_in
from scaleplug.pipeline import solve_problem
from scaleplug.solving.memory import Memory
from scaleplug.solving.request import Request

ANSWER_SUFFIXES = ("dual", "rc", "slack")


def solve_pyomo(
    block: Any, request: Request, memory: Memory | None = None, parts: Parts | None = None
) -> tuple[Reading, Result]:
    """Solve without touching the model. A `dual` or `rc` suffix asks for a MIP's duals."""
    reading = read_pyomo(block, memory.reading if memory else None, parts)
    reading.require_polynomial()
    if memory:
        memory.turn_to(reading.constraints, reading.variables, reading.table)
    if import_suffixes(block).keys() & {"dual", "rc"}:
        request = replace(request, duals=True)
    start = reading.values() if request.warm_start else None
    pins = read_pins(pin_finder(block), reading)
    problem = reading.problem
    if request.sensitivity:
        problem = replace(problem, row_constants=row_constants(block, reading))
    return reading, solve_problem(problem, request, pins, start, memory=memory)


def import_suffixes(block: Any) -> dict[str, Any]:
    """The block's own suffixes for an answer, or else those of the blocks around it."""
    found: dict[str, Any] = {}
    for name in ANSWER_SUFFIXES:
        for suffix in layer_of(block).suffixes_around(block, name):
            if suffix.import_enabled():
                found.setdefault(name, suffix)
    return found


def duals_on(block: Any, reading: Reading) -> Floats | None:
    """Those in the `dual` suffix, with 0 for a row that it lacks; None if it lacks all."""
    for suffix in layer_of(block).suffixes_around(block, "dual"):
        duals = np.array([suffix.get(row) for row in reading.constraints], dtype=float)
        if not np.isnan(duals).all():
            return np.where(np.isnan(duals), 0, duals)
    return None


def suffix_values(reading: Reading, result: Result) -> Iterator[tuple[str, list[Any], Floats]]:
    """For each suffix that the answer can fill: its name, its keys and its values."""
    duals, reduced = numbers_in(result.duals), numbers_in(result.reduced_costs)
    if duals is not None and reduced is not None:
        yield "dual", reading.constraints, duals
        yield "rc", reading.variables, reduced
    if (slacks := slacks_of(reading, result)) is not None:
        yield "slack", reading.constraints, slacks


def slacks_of(reading: Reading, result: Result) -> Floats | None:
    """The nearer bound of each row, less its activity."""
    if (activities := numbers_in(result.activities)) is None:
        return None
    up, down = reading.problem.row_upper - activities, reading.problem.row_lower - activities
    return np.where(abs(up) <= abs(down), up, down)


def write_pyomo(block: Any, reading: Reading, result: Result) -> None:
    """With no answer, the values stay but are marked stale, and the suffixes lose theirs."""
    StaleFlagManager.mark_all_as_stale()
    if (point := numbers_in(result.values)) is not None:
        fresh = StaleFlagManager.get_flag(0)
        for variable, value in zip(reading.variables, point.tolist(), strict=True):
            if type(variable) not in stock.VARIABLES:
                if not variable.fixed:
                    variable.set_value(value, skip_validation=True)
            elif not variable._fixed:  # A member of a set has a column even if it is fixed.
                variable._value, variable._stale = value, fresh  # What `set_value` comes to.
    StaleFlagManager.mark_all_as_stale(delayed=True)
    write_suffixes(block, reading, result)


@paused_collector()
def write_suffixes(block: Any, reading: Reading, result: Result) -> None:
    """As in Pyomo, nothing that another solver has imported outlasts this solve."""
    suffixes, own = import_suffixes(block), layer_of(block).own_suffixes(block)
    for suffix in own:
        if suffix.import_enabled():
            suffix.clear()
    for suffix in suffixes.values():
        if not any(suffix is each for each in own):
            for component in (*reading.constraints, *reading.variables):
                suffix.pop(component, None)
    for name, components, values in suffix_values(reading, result) if suffixes else ():
        if name in suffixes:
            _fill(suffixes[name], components, values.tolist())


def _fill(suffix: Any, components: list[Any], values: list[float]) -> None:
    pairs = zip(components, values, strict=True)
    if type(suffix) is Suffix and set(map(type, components)) == {ConstraintData}:
        # Versions differ in how a suffix keys its entries, so the first one shows the way.
        suffix[components[0]] = values[0]
        if components[0] in suffix._dict:
            suffix._dict.update(zip(components, pairs, strict=True))
            return
    for component, value in pairs:
        suffix[component] = value
