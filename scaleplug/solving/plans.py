"""The ways to put a problem to the solver, in the order in which they are tried."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.problem import Problem
from scaleplug.scaling.auto import Fitted, full_fit
from scaleplug.scaling.choose import Chosen, choose_factors, discrete_nodes
from scaleplug.scaling.factors import Pins
from scaleplug.scaling.flags import AUTO, Choice, Scaling
from scaleplug.solving.runner import without_far_bounds

OTHER_SCALING = Scaling.CURTIS_REID | Scaling.RHS


@dataclass(frozen=True)
class Plan:
    step: str
    # What the solver is given. The check always has the problem itself.
    given: Problem
    chosen: Chosen
    careful: bool = False
    lacks_bounds: bool = False


@dataclass(frozen=True)
class Planner:
    scaling: Choice
    pins: Pins | None
    repair: bool

    @property
    def may_change_model(self) -> bool:
        return self.repair and self.scaling == AUTO

    def plans(
        self, problem: Problem, natural: Fitted, step: str, points: Sequence[Floats] = ()
    ) -> Iterator[Plan]:
        """The caller may add the points of failed answers to `points` as it goes."""
        chosen = choose_factors(problem, self.scaling, self.pins, natural)
        given = problem
        if self.scaling == AUTO:
            given = problem.without_entries(natural.round_off)
        near = without_far_bounds(given, chosen.factors) if self.may_change_model else given
        yield Plan(step, near, chosen, lacks_bounds=near is not given)
        if not self.repair:
            return
        if near is not given:
            yield Plan("put far bounds back", given, chosen)
        yield Plan("tighten tolerances, skip presolve", given, chosen, careful=True)
        if self.scaling != AUTO:
            return
        if points and self.pins is None:
            sizes = np.concatenate([abs(problem.matrix) @ abs(points[-1]), points[-1]])
            factors = full_fit(problem, discrete_nodes(problem), sizes).factors
            yield Plan("scale by the answer", given, Chosen(factors, "auto (by an answer's sizes)"))
        other = choose_factors(problem, OTHER_SCALING, self.pins).factors
        if problem.cost.any() and not (self.pins and self.pins.holds_objective):
            # Huge duals break the simplex method, and refinement brings small costs back.
            steepest = abs(problem.cost / other.variables).max()
            other = replace(other, objective=2.0 ** round(10 - np.log2(steepest)))
        yield Plan("use another scaling", problem, Chosen(other, "auto (plain Curtis-Reid)"))
        if not chosen.factors.are_ones:
            yield Plan("use no scaling", problem, self.unscaled(problem))

    def unscaled(self, problem: Problem) -> Chosen:
        return Chosen(choose_factors(problem, Scaling.NONE, self.pins).factors, "auto (none)")
