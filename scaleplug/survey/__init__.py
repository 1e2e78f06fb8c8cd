"""What a problem's numbers mean. These are guesses: they steer the solve, and not the check."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scaleplug.arrays import Floats, Mask, tolerating_extremes
from scaleplug.checking.big_m import BIG, m_ratios
from scaleplug.problem import Problem
from scaleplug.survey.big_ms import lost_shares
from scaleplug.survey.integers import MANY_VALUES, with_integer_sizes
from scaleplug.survey.objective import typical_term
from scaleplug.survey.placeholders import find_placeholders
from scaleplug.survey.round_off.beside_integers import round_off_beside_integers
from scaleplug.survey.round_off.bounds import crossed_by_round_off
from scaleplug.survey.round_off.coefficients import find_round_off, scattered_noise
from scaleplug.survey.round_off.costs import round_off_costs
from scaleplug.survey.round_off.record import Reading, RoundOff
from scaleplug.survey.round_off.tiny_rows import with_tiny_rows
from scaleplug.survey.sizes import fitted_sizes
from scaleplug.survey.well_scaled import common_sizes, is_well_scaled


@dataclass(frozen=True)
class Survey:
    written: Problem
    reading: Reading
    round_off: RoundOff
    # The problem without its round-off. All that follows is about this one.
    problem: Problem
    # The natural sizes; None for a problem that is well scaled, and so needs no fit.
    fitted: Floats | None
    # Whether those are the sizes of an earlier problem with nearly the same numbers.
    is_carried_over: bool = False

    @property
    def is_well_scaled(self) -> bool:
        return self.fitted is None

    @cached_property
    def sizes(self) -> Floats:
        """That of each row's activity, then of each variable, in the problem's own units."""
        return common_sizes(self.problem) if self.fitted is None else self.fitted

    @cached_property
    def placeholders(self) -> Mask:
        """Which of `problem.bounds` stand for "none"."""
        if self.is_well_scaled:
            return np.zeros(self.problem.bounds.shape, bool)
        return find_placeholders(self.problem, self.sizes)

    @cached_property
    def m_ratios(self) -> Floats:
        """For each stored entry of an integer, its size over that of the rest of its row; or 0."""
        return m_ratios(self.problem, self.variable_sizes)

    @cached_property
    def objective_size(self) -> float:
        """What a variable of natural size typically adds to the objective."""
        return typical_term(self.problem, self.variable_sizes)

    @property
    def row_sizes(self) -> Floats:
        return self.sizes[: self.problem.shape[0]]

    @property
    def variable_sizes(self) -> Floats:
        return self.sizes[self.problem.shape[0] :]

    def unused_placeholders(self, values: Floats) -> Mask:
        """Those that this point does not come half way to."""
        return self.placeholders & (abs(self.problem.levels(values)) < abs(self.problem.bounds) / 2)

    @property
    def big_ms(self) -> Mask:
        """Among the stored entries."""
        return self.m_ratios > BIG

    @cached_property
    def lost_shares(self) -> Floats:
        """For each row, the share of it that was rounded away when big-Ms were added to it."""
        return lost_shares(self.problem, self.big_ms, self.row_sizes)

    @property
    def large_integers(self) -> Mask:
        """The integers that are neither switches nor counts, such as whole cents."""
        return self.problem.integer & (self.variable_sizes > MANY_VALUES)


@tolerating_extremes
def take_survey(written: Problem, reading: Reading = "auto") -> Survey:
    """`reading` is the user's `round_off`. With "keep", nothing is taken for zero."""
    if reading == "keep":
        return _survey_of(written, reading, RoundOff.none(written))
    found = replace(RoundOff.none(written), crossed=crossed_by_round_off(written))
    survey = _survey_of(written, reading, found, sizes_integers=False)
    if survey.is_well_scaled:
        return survey
    in_rows = with_tiny_rows(survey.problem, _round_off_in(survey.problem, survey.sizes), reading)
    found = replace(in_rows, crossed=found.crossed)
    if found.entries.any() or found.bounds.any():
        survey = _survey_of(written, reading, found)
    else:
        survey = replace(survey, fitted=with_integer_sizes(survey.problem, survey.sizes))
    if (costs := round_off_costs(survey.problem, survey.variable_sizes)).any():
        return _survey_of(written, reading, replace(found, costs=costs))
    return survey


def _survey_of(
    written: Problem, reading: Reading, round_off: RoundOff, sizes_integers: bool = True
) -> Survey:
    """With just this taken for round-off. A model that is well scaled needs no fit."""
    problem = round_off.removed_from(written) if round_off.count else written
    if is_well_scaled(problem):
        return Survey(written, reading, round_off, problem, None)
    sizes = fitted_sizes(problem)
    if sizes_integers:
        sizes = with_integer_sizes(problem, sizes)
    return Survey(written, reading, round_off, problem, sizes)


def _round_off_in(problem: Problem, sizes: Floats) -> RoundOff:
    """Round-off that joins two blocks distorts their sizes, so a new fit leaves its like out."""
    found = find_round_off(problem, sizes)
    noise = scattered_noise(problem)
    known = round_off_beside_integers(problem, sizes, found.entries)
    doubtful = found.entries | noise | known
    if (doubtful == found.entries).all():
        return found
    again = find_round_off(problem, fitted_sizes(problem.without_entries(doubtful)), noise, known)
    return replace(again, entries=again.entries | found.entries)
