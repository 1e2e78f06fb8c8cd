"""What `analyze` returns."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Indices, entry_rows, tolerating_extremes
from scaleplug.diagnostics import rendering
from scaleplug.diagnostics.advice import advise
from scaleplug.diagnostics.contents import Contents
from scaleplug.diagnostics.families import Families
from scaleplug.diagnostics.findings import MOST_CULPRITS, Finding, Inspection
from scaleplug.plain import plain, stored
from scaleplug.problem import Problem
from scaleplug.ranges import FamilyRange, Range, ranges_of
from scaleplug.scaling.choose import choose_factors
from scaleplug.scaling.factors import Pins
from scaleplug.scaling.flags import AUTO, Choice
from scaleplug.survey import take_survey
from scaleplug.survey.round_off.record import Reading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


@stored
@dataclass(frozen=True, kw_only=True, repr=False)
class Report(Contents):
    """Print it, show it in a notebook, or read its fields."""

    _matrices: tuple[Any, Any] = field(compare=False)

    def __str__(self) -> str:
        return rendering.as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return rendering.as_html(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, numbers and text, ready for `json.dumps`."""
        fields = {name: value for name, value in vars(self).items() if name != "_matrices"}
        return {"format": "scaleplug-report", "version": FORMAT_VERSION, **plain(fields)}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the magnitudes before and after scaling, and save them if `path` is given."""
        from scaleplug.diagnostics.picture import draw

        return draw(self.families, self._matrices, path)


@tolerating_extremes
def report_on(
    problem: Problem,
    scaling: Choice,
    round_off: Reading = "auto",
    pins: Pins | None = None,
    nonlinear: Sequence[str] = (),
) -> Report:
    logging.getLogger("scaleplug").info("Analyse")
    rows, variables = Families.among(problem.row_names), Families.among(problem.variable_names)
    problem = replace(problem, row_names=rows.names, variable_names=variables.names)
    survey = take_survey(problem, round_off)
    factors = choose_factors(problem, scaling, pins, survey)
    scaled = factors.scale(problem)
    is_auto = scaling == AUTO and pins is None
    automatic = factors if is_auto else choose_factors(problem, AUTO, None, survey)
    changes, units = advise(problem, automatic, rows, variables)
    inspection = Inspection(problem, survey, changes, units.scale(problem))
    findings = list(inspection.findings())
    is_advised = bool(changes) and any(str(changes[0]) in each.remedy for each in findings)
    least_ratio = inspection.least_ratio if findings else None
    if nonlinear:
        message = "nonlinear terms were not looked at"
        remedy = "see to their sizes yourself, with a scaling_factor suffix if need be"
        culprits = tuple(nonlinear[:MOST_CULPRITS])
        findings.append(Finding("nonlinear", message, culprits, len(nonlinear), remedy))
    families = list(_family_ranges(problem, scaled, rows, variables))
    return Report(
        rows=problem.shape[0],
        variables=problem.shape[1],
        nonzeros=problem.matrix.nnz,
        scaling=factors.description,
        ranges=ranges_of(problem),
        scaled_ranges=ranges_of(scaled),
        advised_ranges=ranges_of(inspection.advised if is_advised else problem),
        least_ratio=least_ratio,
        families=tuple(sorted(families, key=lambda each: -_badness(each.original))),
        findings=tuple(findings),
        advice=tuple(changes) if is_advised else (),
        _matrices=(sp.csr_array(problem.matrix), sp.csr_array(scaled.matrix)),
    )


def _family_ranges(
    problem: Problem, scaled: Problem, rows: Families, variables: Families
) -> Iterator[FamilyRange]:
    def parts(p: Problem) -> list[tuple[str, Families, Indices, Floats]]:
        each_row, each_variable = map(np.arange, p.shape)
        return [
            ("row entries", rows, entry_rows(p.matrix), p.matrix.data),
            ("column entries", variables, p.matrix.indices, p.matrix.data),
            ("costs", variables, each_variable, p.cost),
            ("rhs", rows, np.tile(each_row, 2), np.append(p.row_lower, p.row_upper)),
            ("bounds", variables, np.tile(each_variable, 2), np.append(p.lower, p.upper)),
        ]

    for before, after in zip(parts(problem), parts(scaled), strict=True):
        kind, families = before[:2]
        spans = families.ranges(*before[2:]), families.ranges(*after[2:])
        for name, old, new in zip(families.labels, *spans, strict=True):
            if old and new:
                yield FamilyRange(name, kind, old, new)


def _badness(span: Range) -> float:
    """How wide the range is once 1 is counted in."""
    return max(span.largest, 1) / min(span.smallest, 1)
