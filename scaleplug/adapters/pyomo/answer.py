"""Solving a Pyomo block, and writing the answer onto it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.staleflag import StaleFlagManager

from scaleplug.adapters.pyomo.reader import Reading, read_pins, read_pyomo
from scaleplug.arrays import Floats
from scaleplug.solving.pipeline import solve_problem
from scaleplug.solving.request import Request
from scaleplug.solving.result import Result, numbers_in

ANSWER_SUFFIXES = ("dual", "rc", "slack")


def solve_pyomo(block: Any, request: Request) -> tuple[Reading, Result]:
    """Solve without touching the model. A `dual` or `rc` suffix asks for a MIP's duals."""
    reading = read_pyomo(block)
    reading.require_polynomial()
    if import_suffixes(block).keys() & {"dual", "rc"}:
        request = replace(request, duals=True)
    start = reading.start_values() if request.warm_start else None
    return reading, solve_problem(reading.problem, request, read_pins(block, reading), start)


def import_suffixes(block: Any) -> dict[str, Any]:
    """The block's own suffixes for an answer, or else those of the blocks around it."""
    found: dict[str, Any] = {}
    while block is not None:
        for name in ANSWER_SUFFIXES:
            suffix = block.component(name)
            if isinstance(suffix, pyo.Suffix) and suffix.active and suffix.import_enabled():
                found.setdefault(name, suffix)
        block = block.parent_block()
    return found


def suffix_values(reading: Reading, result: Result) -> Iterator[tuple[str, list[Any], Floats]]:
    """For each suffix that the answer can fill: its name, its keys and its values."""
    duals, reduced = numbers_in(result.duals), numbers_in(result.reduced_costs)
    if duals is not None and reduced is not None:
        yield "dual", reading.constraints, duals
        yield "rc", reading.variables, reduced
    if (activities := numbers_in(result.activities)) is not None:
        up, down = reading.problem.row_upper - activities, reading.problem.row_lower - activities
        yield "slack", reading.constraints, np.where(abs(up) <= abs(down), up, down)


def write_pyomo(block: Any, reading: Reading, result: Result) -> None:
    """With no answer, the values stay but are marked stale, and the suffixes lose theirs."""
    suffixes = import_suffixes(block)
    for suffix in suffixes.values():
        if suffix.parent_block() is block:
            suffix.clear()
        else:
            for component in (*reading.constraints, *reading.variables):
                suffix.pop(component, None)
    StaleFlagManager.mark_all_as_stale()
    if (point := numbers_in(result.values)) is not None:
        for variable, value in zip(reading.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    for name, components, values in suffix_values(reading, result):
        if name in suffixes:
            suffixes[name].update(zip(components, values.tolist(), strict=True))
