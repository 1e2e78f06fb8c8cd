"""Solving a Pyomo block, and writing the answer onto it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.staleflag import StaleFlagManager

from scaleplug.adapters.pyomo.reader import Reading, read_pins, read_pyomo
from scaleplug.arrays import Floats
from scaleplug.solving.answer import Answer
from scaleplug.solving.pipeline import solve_problem
from scaleplug.solving.request import Request

ANSWER_SUFFIXES = ("dual", "rc", "slack")


def solve_pyomo(block: Any, request: Request) -> tuple[Reading, Answer]:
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


def suffix_values(reading: Reading, answer: Answer) -> Iterator[tuple[str, list[Any], Floats]]:
    """For each suffix that the answer can fill: its name, its keys and its values."""
    if answer.duals is not None and answer.reduced_costs is not None:
        yield "dual", reading.constraints, answer.duals
        yield "rc", reading.variables, answer.reduced_costs
    if answer.activities is not None:
        up = reading.problem.row_upper - answer.activities
        down = reading.problem.row_lower - answer.activities
        yield "slack", reading.constraints, np.where(abs(up) <= abs(down), up, down)


def write_pyomo(block: Any, reading: Reading, answer: Answer) -> None:
    """With no answer, the values stay but are marked stale, and the suffixes lose theirs."""
    suffixes = import_suffixes(block)
    for suffix in suffixes.values():
        if suffix.parent_block() is block:
            suffix.clear()
        else:
            for component in (*reading.constraints, *reading.variables):
                suffix.pop(component, None)
    StaleFlagManager.mark_all_as_stale()
    if answer.values is not None:
        for variable, value in zip(reading.variables, answer.values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    for name, components, values in suffix_values(reading, answer):
        if name in suffixes:
            suffixes[name].update(zip(components, values.tolist(), strict=True))
