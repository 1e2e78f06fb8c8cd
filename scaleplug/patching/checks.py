"""Under `run --check`: judging a stock solver's answer, with no effect on the program."""

from collections.abc import Callable

from scaleplug.arrays import Floats
from scaleplug.diagnostics.check import check_answer
from scaleplug.errors import ScaleplugError
from scaleplug.patching.caller import calling_line
from scaleplug.patching.patch import Patch
from scaleplug.precision import PLAIN_TOLERANCE
from scaleplug.problem import INFINITY, Problem
from scaleplug.validation import validated

NO_ANSWER = "the solver gave no point. Without --check, scaleplug tests such a claim"

# The problem, the values, and the duals if there are any.
Answer = tuple[Problem, Floats, Floats | None]


def note_check(patch: Patch, read: Callable[[], Answer] | None) -> None:
    """`read` is None if the solver has no point to show."""
    line, arguments = calling_line()[0], patch.arguments
    if read is None:
        return patch.tally.add_unchecked(line, NO_ANSWER)
    try:
        problem, values, duals = read()
        problem = validated(problem, arguments.get("infinity", INFINITY))
        tolerance = arguments.get("check_tolerance", PLAIN_TOLERANCE)
        check = check_answer(problem, values, duals, tolerance, arguments.get("round_off", "auto"))
    except ScaleplugError as error:
        return patch.tally.add_unchecked(line, str(error))
    patch.tally.add_check(line, check)
