"""However "no limit" is written, the answer is that of the model without it."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from models import reference_optimum, solved
from kinds import make

from scaleplug.survey import take_survey


def bounded(lp, limits):
    lower = np.where(np.isinf(lp.lower), -limits, lp.lower)
    return replace(lp, lower=lower, upper=np.where(np.isinf(lp.upper), limits, lp.upper))


@pytest.mark.parametrize("limit", [2**31 - 1, 5e13, sys.maxsize])
@pytest.mark.parametrize("family", ["lot_sizing", "scale_economies", "bilevel_pricing"])
def test_a_stand_in_need_be_no_power_of_ten(solver, family, limit):
    mip = make(family, 62).sensible
    lazy = bounded(mip, float(limit))
    assert take_survey(lazy).variable_sizes.max() < 1e6
    result = solved(lazy, solver).result
    best = abs(reference_optimum(mip.minimizing()))
    assert result.verified and result.objective == pytest.approx(best, 2e-4)
