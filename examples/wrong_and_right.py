"""Plain HiGHS calls a wrong answer optimal, and one changed word puts it right."""

from power_mix import solved_by

import scaleplug  # noqa: F401

for name in "highs", "scaleplug":
    print(f"{name:10} {solved_by(name)}")
