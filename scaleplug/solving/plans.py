"""The ways to put a problem to the solver, in the order in which they are tried."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import Floats, with_data
from scaleplug.problem import Problem
from scaleplug.scaling.auto import Fitted, full_fit
from scaleplug.scaling.choose import Chosen, choose_factors, discrete_nodes
from scaleplug.scaling.factors import Pins
from scaleplug.scaling.flags import AUTO, Choice, Scaling
from scaleplug.solving.runner import without_far_bounds

OTHER_SCALING = Scaling.CURTIS_REID | Scaling.OBJECTIVE | Scaling.RHS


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
            given = without_round_off(problem, natural)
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
        for name, flags in ("use another scaling", OTHER_SCALING), ("use no scaling", Scaling.NONE):
            other = choose_factors(problem, flags, self.pins)
            if not (other.factors.are_ones and chosen.factors.are_ones):
                yield Plan(name, problem, replace(other, description=f"auto, {other.description}"))


def without_round_off(problem: Problem, fitted: Fitted) -> Problem:
    if not fitted.round_off.any():
        return problem
    return replace(
        problem, matrix=with_data(problem.matrix, problem.matrix.data * ~fitted.round_off)
    )
