"""What the solver objects of all modellers have in common."""

from functools import cached_property
from typing import Any

from scaleplug.solving.memory import Keeper

# What refers to the last model.
FORGOTTEN = ("_keeper", "_reading", "_instance", "_own_rows", "_own_objective")


class Remembering:
    """Has a memory of its last solve, which no copy or pickle shares."""

    _keeper = cached_property(lambda self: Keeper())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in FORGOTTEN}
