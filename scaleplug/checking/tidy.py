"""Giving 60 as 60.0 and not as 59.99999999999999, if the answer then still passes the gate."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.gap import AskedGap
from scaleplug.checking.gate import gate
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

# A number moves by no more than this share of itself, to a whole one or to one of so many digits.
LAST_BITS, DIGITS = 2e-14, 8
# A value is noise around zero if it is this share of the largest one.
NOISE = 1e-15
# Past this many numbers, it pays to pick out the likely ones with arrays first.
MOST_ONE_BY_ONE = 100


def tidied(problem: Problem, verdict: Verdict, tolerances: Tolerances, asked: AskedGap) -> Verdict:
    """A verified optimum with short numbers where only their last bits are not.

    An interior point is nowhere that near to them.
    """
    tolerances = verdict.tolerances or tolerances
    if not verdict.passed or verdict.solution.status != Status.OPTIMAL or tolerances.is_interior:
        return verdict
    # Tidy values get no allowance that the answer did not need, which saves measuring it again.
    sizes = np.zeros(problem.shape[1]) if verdict.sizes is None else verdict.sizes
    for tidy in _candidates(problem, verdict.solution):
        sized = replace(tolerances, sizes=sizes)
        claim = replace(verdict, solution=tidy, optimum_of=None, tolerances=sized)
        if (checked := gate(problem, claim, sized, asked)).passed:
            return replace(checked, tolerances=verdict.tolerances)
    return verdict


def _candidates(problem: Problem, found: Solution) -> Iterator[Solution]:
    """Tiny values may be real, so the second keeps them. Only an LP's duals are checked again."""
    assert found.values is not None
    values, duals = _shortened(found.values), found.duals
    if duals is not None and found.dual_tails is None and not problem.is_mip:
        duals = _shortened(duals)
    sizes = abs(values)
    quiet = values * (sizes > NOISE * sizes.max(initial=0)) + 0.0
    if np.count_nonzero(quiet) < np.count_nonzero(values):
        yield replace(found, values=quiet, duals=duals)
    if values is not found.values or duals is not found.duals:
        yield replace(found, values=values, duals=duals)


def _shortened(numbers: Floats) -> Floats:
    """The same array if nothing changes."""
    shortened = numbers
    for place, number in _likely(numbers):
        if number % 1:
            short = float(round(number) if abs(number) > 10**DIGITS else f"{number:.{DIGITS}g}")
            if 0 < abs(short - number) <= LAST_BITS * abs(number):
                shortened = numbers.copy() if shortened is numbers else shortened
                shortened[place] = short
    return shortened


def _likely(numbers: Floats) -> Iterable[tuple[int, float]]:
    if numbers.size <= MOST_ONE_BY_ONE:
        return enumerate(numbers.tolist())
    units = np.minimum(10.0 ** (np.floor(np.log10(abs(numbers))) + 1 - DIGITS), 1)
    is_near = abs(numbers - np.rint(numbers / units) * units) <= 2 * LAST_BITS * abs(numbers)
    places = np.flatnonzero(is_near & (numbers != np.rint(numbers)))
    return zip(places.tolist(), numbers[places].tolist(), strict=True)
