"""What came of a program's solves, as a short summary."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from scaleplug.explaining.result import Result
from scaleplug.plain import printable
from scaleplug.solution import LIMITS

if TYPE_CHECKING:
    from scaleplug.diagnostics.check import Check

SHOWN_LINES, SHOWN_MISSES = 10, 3
# The steps that only check an answer, by their first words. Any other is a repair.
ROUTINE = (
    *("solve from", "fix the integers", "confirm", "seek a feasible", "seek a ray"),
    *("solve the relaxation", "solve again without pre"),
)
NO_SOLVE = (
    "no solve was seen. Only HiGHS and CBC are, from Pyomo or PuLP, and not in a child process."
)


class Tally:
    """It keeps counts, and one example for each line of the program, however long that runs."""

    def __init__(self) -> None:
        self._outcomes: Counter[str] = Counter()
        self._repairs: Counter[str] = Counter()
        self._troubles: Counter[tuple[str, str]] = Counter()
        self._examples: dict[tuple[str, str], list[str]] = {}

    def add_solve(self, line: str, result: Result) -> None:
        if result.verified:
            self._outcomes["verified"] += 1
        elif result.status in LIMITS:
            self._outcomes["stopped at a limit"] += 1
        else:
            self._add_trouble(line, "NOT VERIFIED", list(result.faults[:SHOWN_MISSES]))
        steps = {each.step for each in result.attempts if not each.step.startswith(ROUTINE)}
        self._repairs.update(sorted(steps - {"solve"}))
        if result.ranges != result.scaled_ranges:
            self._repairs["scale"] += 1

    def add_stock_solve(self, line: str, reason: str) -> None:
        self._add_trouble(line, "left to the stock solver", [reason])

    def add_check(self, line: str, check: "Check") -> None:
        if check:
            self._outcomes["optimal" if check.optimal else "feasible"] += 1
            return
        misses = [f"row {miss}" for miss in check.rows]
        misses += (f"variable {miss}" for miss in check.variables)
        outcome = "NOT SHOWN OPTIMAL" if check.feasible else "NOT FEASIBLE"
        self._add_trouble(line, outcome, misses[:SHOWN_MISSES])

    def add_unchecked(self, line: str, reason: str) -> None:
        self._add_trouble(line, "not checked", [reason])

    def _add_trouble(self, line: str, outcome: str, details: list[str]) -> None:
        self._outcomes[outcome] += 1
        self._troubles[line, outcome] += 1
        self._examples.setdefault((line, outcome), details)

    def __str__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    def _lines(self) -> Iterator[str]:
        if not (total := self._outcomes.total()):
            yield f"scaleplug: {NO_SOLVE}"
            return
        outcomes = ", ".join(f"{count} {outcome}" for outcome, count in self._outcomes.items())
        yield f"scaleplug: {total} solve{'s' * (total > 1)}: {outcomes}"
        if self._repairs:
            repairs = ", ".join(f"{step} ({count})" for step, count in self._repairs.most_common())
            yield f"  repairs, by the number of solves: {repairs}"
        worst_first = sorted(self._troubles, key=lambda trouble: not trouble[1].isupper())
        for line, outcome in worst_first[:SHOWN_LINES]:
            count = self._troubles[line, outcome]
            yield f"  {line}: {outcome}" + f" ({count} times)" * (count > 1)
            yield from (f"    {detail}" for detail in self._examples[line, outcome])
        if len(worst_first) > SHOWN_LINES:
            yield f"  and {len(worst_first) - SHOWN_LINES} more lines"
