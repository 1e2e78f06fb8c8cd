"""A problem, with all that its solve and its check need."""

from dataclasses import dataclass
from typing import Self

from scaleplug.checking.reference import Reference
from scaleplug.problem import Problem
from scaleplug.scaling.auto import Fitted
from scaleplug.scaling.choose import Chosen, choose_factors, natural_fit
from scaleplug.solving.plans import Planner
from scaleplug.solving.runner import Runner


@dataclass(frozen=True)
class Context:
    runner: Runner
    planner: Planner
    problem: Problem
    natural: Fitted
    reference: Reference

    @classmethod
    def of(cls, runner: Runner, planner: Planner, problem: Problem, tolerance: float) -> Self:
        natural = natural_fit(problem)
        return cls(runner, planner, problem, natural, Reference.of(problem, natural, tolerance))

    def about(self, problem: Problem, tolerance: float | None = None) -> Self:
        """The same solver, clock and options, for another problem."""
        return self.of(self.runner, self.planner, problem, tolerance or self.reference.tolerance)

    def first_choice(self) -> Chosen:
        return choose_factors(self.problem, self.planner.scaling, self.planner.pins, self.natural)
