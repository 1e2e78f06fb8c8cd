"""A problem, with all that its solve and its check need."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.choose import choose_factors
from scaleplug.scaling.factors import Factors, Pins
from scaleplug.scaling.flags import AUTO, Choice
from scaleplug.solving.runner import Runner
from scaleplug.survey import Survey, take_survey

# A judged answer, and the factors that gave it.
Outcome = tuple[Verdict, Factors]


@dataclass(frozen=True)
class Task:
    runner: Runner
    scaling: Choice
    pins: Pins | None
    repair: bool
    # The survey's problem, or one with the same matrix.
    problem: Problem
    survey: Survey
    tolerances: Tolerances
    is_tolerance_given: bool = False
    # The steps that have restated this task. None is taken twice, so each solve ends.
    restated_by: tuple[str, ...] = ()
    # The factors for this survey and these pins, as far as they have been chosen.
    chosen: dict[Choice, Factors] = field(default_factory=dict)

    @property
    def may_change_model(self) -> bool:
        return self.repair and self.scaling == AUTO

    def about(self, problem: Problem, tolerance: float | None = None) -> Self:
        """The same solver, clock and options for another problem, all of whose numbers count.

        Pinned factors go with it if it has the same rows and variables.
        """
        survey = take_survey(problem, literal=True)
        tolerances = Tolerances.of(survey, tolerance or self.tolerances.relative)
        pins = self.pins if problem.shape == self.problem.shape else None
        changes: dict[str, Any] = {"problem": problem, "survey": survey, "tolerances": tolerances}
        return replace(self, pins=pins, chosen={}, **changes)

    def factors(self, scaling: Choice | None = None) -> Factors:
        """By default, those that the user asked for."""
        choice = self.scaling if scaling is None else scaling
        if choice not in self.chosen:
            self.chosen[choice] = choose_factors(
                self.survey.written, choice, self.pins, self.survey
            )
        return self.chosen[choice]
