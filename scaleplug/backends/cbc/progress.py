"""The best objective and the bound of a CBC search, from the lines of its log."""

import math
import re

from scaleplug.backends.child.program import Echo
from scaleplug.backends.protocol import Progress

NUMBER = r"-?\d+\.?\d*(?:e[-+]\d+)?"
OBJECTIVE, BOUND = rf"(?P<objective>{NUMBER})", rf"(?P<bound>{NUMBER})"
LINES = [
    re.compile(pattern)
    for pattern in (
        rf"Continuous objective value is {BOUND}",
        rf"Cbc0013I At root node, .* to {BOUND} in",
        rf"Cbc00(?:04|12|16)I Integer solution of {OBJECTIVE}",
        rf"Cbc0010I .* {OBJECTIVE} best solution, best possible {BOUND}",
        # Builds after 2.10 print a table: nodes, open nodes, depth, objective, method, bound, gap.
        rf"\D*(?:\d+ +){{3}}{OBJECTIVE} [^%]* {BOUND} +\S+%",
    )
]
# What CBC prints for the objective while it has no point.
NO_POINT = 1e50


def with_progress(log: Echo | None, progress: Progress) -> Echo:
    """An echo that passes each line on to `log`."""
    known = {"objective": math.inf, "bound": -math.inf}

    def echo(line: str) -> None:
        if log:
            log(line)
        if found := next(filter(None, (pattern.match(line) for pattern in LINES)), None):
            numbers = {name: float(text) for name, text in found.groupdict().items()}
            known.update({name: value for name, value in numbers.items() if value < NO_POINT})
            progress(known["objective"], known["bound"])

    return echo
