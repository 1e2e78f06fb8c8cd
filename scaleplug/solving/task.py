"""A problem, with all that its solve and its check need."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Settings
from scaleplug.checking.sizes import measured_sizes
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.choose import choose_factors
from scaleplug.scaling.factors import Factors, Pins
from scaleplug.scaling.flags import AUTO, Choice
from scaleplug.solving.clock import Clock
from scaleplug.solving.request import Request
from scaleplug.solving.runner import Runner
from scaleplug.survey import Survey, take_survey

# A judged answer, and the factors that gave it.
Outcome = tuple[Verdict, Factors]


@dataclass(frozen=True)
class Task:
    runner: Runner
    request: Request
    # These begin as the request's. A step may change them for its own solves.
    scaling: Choice
    repair: bool
    pins: Pins | None
    # Values for a MIP's search to start from.
    start: Floats | None
    # The survey's problem, or one with the same matrix.
    problem: Problem
    survey: Survey
    tolerances: Tolerances
    # The factors for this survey and these pins, as far as they have been chosen.
    chosen: dict[Choice, Factors] = field(default_factory=dict)
    # If rows have been added for sets and their like, how many come before them.
    own_rows: float = math.inf

    @classmethod
    def of(
        cls,
        runner: Runner,
        request: Request,
        survey: Survey,
        pins: Pins | None = None,
        start: Floats | None = None,
    ) -> Self:
        problem, scaling, repair = survey.problem, request.scaling, request.repair
        tolerances = Tolerances.of(problem, request.check_tolerance)
        return cls(runner, request, scaling, repair, pins, start, problem, survey, tolerances)

    @property
    def clock(self) -> Clock:
        return self.runner.clock

    @property
    def may_change_model(self) -> bool:
        return self.repair and self.scaling == AUTO

    @property
    def pins_objective(self) -> bool:
        return self.pins is not None and self.pins.holds_objective

    @property
    def is_reformulated(self) -> bool:
        """Then some big-Ms are ours, and must be seen to under any options."""
        return self.own_rows < math.inf

    def on(self, clock: Clock) -> Self:
        return replace(self, runner=replace(self.runner, clock=clock))

    def resumed(self, seconds: float) -> Self:
        """For work after the solve has returned: by HiGHS, with no log, and in this much time."""
        return replace(self, runner=Runner(Highs(), Settings(), self.clock.resumed(seconds)))

    def about(self, problem: Problem, tolerance: float | None = None) -> Self:
        """The same solver, clock and options for another problem, all of whose numbers count.

        Pinned factors go with it if it has the same rows and variables.
        """
        given = self.tolerances.relative if self.tolerances.is_given else None
        return replace(
            self,
            survey=take_survey(problem, "keep"),
            chosen={},
            pins=self.pins if problem.shape == self.problem.shape else None,
            problem=problem,
            tolerances=Tolerances.of(problem, tolerance or given),
        )

    def for_own_lp(self, lp: Problem) -> Self:
        """For an LP that serves a MIP. HiGHS solves it, since it needs no process of its own."""
        return replace(self, runner=self.runner.with_highs()).about(lp)

    def reduced_to(self, problem: Problem, start: Floats | None) -> Self:
        """For a reduction of the problem, which may have more rows and variables."""
        own_rows = self.problem.shape[0] if self.problem.has_choices else self.own_rows
        pins = self.pins and self.pins.widened(problem)
        return replace(self.about(problem), pins=pins, start=start, own_rows=own_rows)

    def measured(self, values: Floats | None) -> Self:
        """The same problem with the sizes of this answer, and so with other factors."""
        return self.with_sizes(measured_sizes(self.problem, values))

    def with_sizes(self, sizes: Floats) -> Self:
        """Where one is 0, the survey's stays."""
        sizes = np.where(sizes > 0, sizes, self.survey.sizes)
        survey = replace(self.survey, fitted=sizes)
        return replace(self, survey=survey, chosen={})

    def factors(self, scaling: Choice | None = None) -> Factors:
        """By default, those that the user asked for."""
        choice = self.scaling if scaling is None else scaling
        if choice not in self.chosen:
            self.chosen[choice] = choose_factors(
                self.survey.written, choice, self.pins, self.survey
            )
        return self.chosen[choice]


# Solves any kind of problem.
Solve = Callable[[Task], Outcome]
