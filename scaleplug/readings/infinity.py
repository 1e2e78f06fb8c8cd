"""A side past `infinity` means "none". But if it looks like data and matters, that is a fault."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Mask
from scaleplug.checking.verdict import Verdict
from scaleplug.fitting.entries import Anchors, Entries
from scaleplug.problem import Problem
from scaleplug.solution import Status
from scaleplug.survey import take_survey
from scaleplug.survey.stand_ins import FAR


def doubt_unused_sides(given: Problem, solved: Problem, verdict: Verdict) -> Verdict:
    """`solved` is `given` with those sides made infinite."""
    solution, sides = verdict.solution, given.sides
    is_ray = solution.status == Status.UNBOUNDED
    vector = solution.primal_ray if is_ray else solution.values
    passed = np.isinf(solved.sides) & np.isfinite(sides)
    if vector is None or not passed.any():
        return verdict
    passed &= np.array([[-1], [1]]) * solved.levels(vector) > (0 if is_ray else abs(sides))
    if not passed.any():
        return verdict
    for side, node in np.argwhere(passed & _are_data(given, solved))[:1].tolist():
        fault = (
            f"the answer passes the bound {sides[side, node]:g} of {solved.node_name(node)!r}, "
            "which was taken for none; raise `infinity` if it is meant as a number"
        )
        return replace(verdict, faults=(*verdict.faults, fault))
    return verdict


def _are_data(given: Problem, solved: Problem) -> Mask:
    """The sides that are no stand-ins, in a block whose finite sides give it a size."""
    count, block = Entries.of(given).blocks()
    has_size = np.bincount(block[Anchors.of(*solved.sides).node], minlength=count) > 0
    survey = take_survey(given, "keep")
    return has_size[block] & (abs(given.sides) <= FAR * survey.sizes)
