"""Ways to spoil each guess that steers a solve. Each takes pytest's `monkeypatch`."""

from dataclasses import replace

import numpy as np

from scaleplug import survey
from scaleplug.mip.big_ms import BigMs
from scaleplug.reductions.binaries import with_binaries
from scaleplug.scaling import choose
from scaleplug.scaling.factors import Factors
from scaleplug.solving import again, task


def sizes_times(factor):
    def spoil(monkeypatch):
        def take_survey(*arguments):
            found = survey.take_survey(*arguments)
            wrong = np.where(found.problem.is_discrete_at, found.sizes, factor * found.sizes)
            return replace(found, fitted=wrong)

        for module in again, task:
            monkeypatch.setattr(module, "take_survey", take_survey)

    return spoil


def no_scaling(monkeypatch):
    monkeypatch.setattr(choose, "auto_factors", lambda problem, *_: Factors.ones(problem))


def no_big_m_seen(monkeypatch):
    """Not by the survey, and not by the search either. Only the judge still measures."""
    monkeypatch.setattr(survey, "BIG", np.inf)
    monkeypatch.setattr(
        BigMs, "entries", lambda _, problem, *__: np.zeros(problem.matrix.nnz, bool)
    )


def no_placeholder_seen(monkeypatch):
    monkeypatch.setattr(
        survey, "find_placeholders", lambda problem, _: np.zeros(problem.bounds.shape, bool)
    )
    monkeypatch.setattr(
        survey.sizes, "looks_like_no_limit", lambda _, sizes: np.zeros(sizes.shape, bool)
    )


def no_reduction(monkeypatch):
    """Neither a far origin nor a continuous switch is seen before the solve."""
    monkeypatch.setattr("scaleplug.pipeline.REDUCTIONS", (with_binaries,))


SPOILS = {
    "sizes_too_large": sizes_times(1e6),
    "sizes_too_small": sizes_times(1e-6),
    "no_scaling": no_scaling,
    "no_big_m_seen": no_big_m_seen,
    "no_placeholder_seen": no_placeholder_seen,
    "no_reduction": no_reduction,
}
