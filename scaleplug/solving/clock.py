"""The one clock of a solve. It shares out time, and work as `work.py` counts it."""

import math
import threading
import time
from dataclasses import dataclass, field, replace
from typing import Self

# A repair may take this many times the work of the first solve, and in any case this much.
REPAIR_RATIO = 4
REPAIR_WORK = 5.0
# A claim of "infeasible" that took next to no work gets this much to be overturned.
RECHECK_WORK = 0.2
# The share of a time limit that a search leaves to the step after it, and the most seconds.
KEPT_SHARE, MOST_KEPT_SECONDS = 0.25, 10.0
# Past the time limit, a MIP's last point may take this share of it, or this long, to be polished.
OVERTIME_SHARE, LEAST_OVERTIME_SECONDS = 0.2, 1.0


@dataclass
class _Spent:
    work: float = 0.0
    # The most that one solve took which was no repair.
    first_solve: float = 0.0
    search_seconds: float = 0.0


@dataclass(frozen=True)
class Clock:
    """A clock made from another has limits of its own, but all count the same work."""

    started: float
    time_limit: float
    deadline: float
    work_limit: float = math.inf
    # Once it is set, the time is up.
    stop: threading.Event | None = None
    _spent: _Spent = field(default_factory=_Spent)

    @classmethod
    def since(
        cls, started: float, time_limit: float | None, stop: threading.Event | None = None
    ) -> Self:
        seconds = math.inf if time_limit is None else time_limit
        return cls(started, seconds, started + seconds, stop=stop)

    @property
    def work(self) -> float:
        return self._spent.work

    @property
    def first_solve_work(self) -> float:
        return self._spent.first_solve

    @property
    def search_seconds(self) -> float:
        """The processor time of all MIP searches."""
        return self._spent.search_seconds

    @property
    def work_left(self) -> float:
        return self.work_limit - self.work

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.is_stopped else self.deadline - time.monotonic()

    @property
    def is_stopped(self) -> bool:
        return self.stop is not None and self.stop.is_set()

    @property
    def has_time_limit(self) -> bool:
        return self.time_limit < math.inf

    @property
    def is_spent(self) -> bool:
        return self.work_left <= 0 or self.seconds_left <= 0

    @property
    def repair_work(self) -> float:
        """Before the first solve there is no measure, and so no limit."""
        return max(REPAIR_WORK, REPAIR_RATIO * (self.first_solve_work or math.inf))

    @property
    def recheck_work(self) -> float:
        return max(RECHECK_WORK, REPAIR_RATIO * self.first_solve_work)

    def charge(self, work: float, search_seconds: float = 0.0) -> None:
        self._spent.work += work
        self._spent.search_seconds += search_seconds

    def note_first_solve(self, work: float) -> None:
        """The budgets of repairs are in proportion to this."""
        self._spent.first_solve = max(self._spent.first_solve, work)

    def limited(self, work: float = math.inf, time_share: float = 1.0) -> Self:
        """With at most this much more work, and this share of the time that is left."""
        deadline = min(self.deadline, time.monotonic() + time_share * self.seconds_left)
        return replace(self, deadline=deadline, work_limit=min(self.work_limit, self.work + work))

    def resumed(self, seconds: float) -> Self:
        """A clock that starts now, and gives repairs the same budget as this one."""
        now, spent = time.monotonic(), replace(self._spent, work=0.0)
        return type(self)(now, seconds, now + seconds, stop=self.stop, _spent=spent)

    def for_repair(self) -> Self:
        return self.limited(self.repair_work)

    def keeping_time_back(self) -> Self:
        """For a search that another step must be able to follow. Twice is the same as once."""
        kept = min(KEPT_SHARE * self.time_limit, MOST_KEPT_SECONDS)
        return replace(self, deadline=min(self.deadline, self.started + self.time_limit - kept))

    def with_overtime(self) -> Self:
        """For the LP that makes a point usable, which must run even if the time is up."""
        overtime = max(OVERTIME_SHARE * self.time_limit, LEAST_OVERTIME_SECONDS)
        return replace(self, deadline=max(self.deadline, time.monotonic()) + overtime, stop=None)
