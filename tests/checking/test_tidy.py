"""Short numbers come back short, but only if they pass the check."""

from dataclasses import replace

import numpy as np
import pytest
from models import INF, problem, solved

from scaleplug.backends.highs.solver import Highs


def test_an_alloy(solver):
    answer = solved(problem([[1, 1], [0.12, 0.6]], [2, 5], ([100, 55.2], [100, INF])), solver)
    assert answer.values.tolist() == [10, 90] and answer.duals.tolist() == [1.25, 6.25]
    assert answer.result.objective == 470


@pytest.mark.parametrize("count", [1, 50])
def test_last_bits_and_noise_go_and_other_digits_stay(monkeypatch, count):
    best, real = np.tile([60, 0.3, 1760000300, np.pi, 0], count), Highs.solve

    def noisy(*arguments):
        found = real(*arguments)
        return replace(found, values=np.where(best == np.pi, best, best * (1 + 1e-15) + 1e-17))

    monkeypatch.setattr(Highs, "solve", noisy)
    lp = problem(np.eye(best.size), best > 0, (np.where(best > 0, best, -1), INF))
    assert np.array_equal(solved(lp, scaling=0).values, best)


def test_a_last_bit_and_a_tiny_value_that_the_model_needs_stay():
    nearly = 1 + 2.0**-46
    lp = problem([[1, 0], [0, 1]], 1, ([1, 1e-20], INF), ([nearly, 0], INF))
    assert solved(lp, round_off="keep").values.tolist() == [nearly, 1e-20]


def test_values_that_cannot_be_tidied_are_not_measured_for_it(monkeypatch):
    monkeypatch.delattr("scaleplug.checking.optimality.measured_sizes")
    lp = problem([[1, 0], [0, 1]], 1, ([1, 1e-20], INF))
    assert solved(lp, round_off="keep").values.tolist() == [1, 1e-20]
