"""Finding the line of the user's program that asked for a solve."""

import sys
from types import FrameType

BETWEEN = ("scaleplug", "pyomo", "pulp", "contextlib")


def calling_line() -> tuple[str, int]:
    """As `file:line`, and as the `stacklevel` of a warning from the function that asks."""
    frame: FrameType = sys._getframe(1)
    depth = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in BETWEEN:
        frame, depth = frame.f_back, depth + 1
    return f"{frame.f_code.co_filename}:{frame.f_lineno}", depth
