"""A bound past `infinity` means "none". But if it looks like data and matters, that is a fault."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Mask
from scaleplug.checking.verdict import Verdict
from scaleplug.fitting.entries import Anchors, Entries
from scaleplug.problem import Problem
from scaleplug.solution import Status
from scaleplug.survey import take_survey
from scaleplug.survey.placeholders import FAR


def doubt_unused_bounds(given: Problem, solved: Problem, verdict: Verdict) -> Verdict:
    """`solved` is `given` with those bounds made infinite."""
    solution, bounds = verdict.solution, given.bounds
    if solved is given:
        return verdict
    is_ray = solution.status == Status.UNBOUNDED
    vector = solution.primal_ray if is_ray else solution.values
    passed = np.isinf(solved.bounds) & np.isfinite(bounds)
    if vector is None or not passed.any():
        return verdict
    passed &= np.array([[-1], [1]]) * solved.levels(vector) > (0 if is_ray else abs(bounds))
    if not passed.any():
        return verdict
    for side, index in np.argwhere(passed & _are_data(given, solved))[:1].tolist():
        fault = (
            f"the answer passes the bound {bounds[side, index]:g} of {solved.name_at(index)!r}, "
            "which was taken for none; raise `infinity` if it is meant as a number"
        )
        return replace(verdict, faults=(*verdict.faults, fault))
    return verdict


def _are_data(given: Problem, solved: Problem) -> Mask:
    """The bounds that are no placeholders, in a block whose finite bounds give it a size."""
    count, block = Entries.of(given).blocks()
    has_size = np.bincount(block[Anchors.of(*solved.bounds).node], minlength=count) > 0
    survey = take_survey(given, "keep")
    return has_size[block] & (abs(given.bounds) <= FAR * survey.sizes)
