"""What differs on Windows and in windowed programs, imitated on any system."""

import io
import sys

import numpy as np
import pytest
from models import as_pulp, as_pyomo, worked_example

import scaleplug
from scaleplug.adapters.numbering import first_seen
from scaleplug.plain import write_to_screen


def test_a_log_needs_no_console(monkeypatch, tmp_path, solver):
    monkeypatch.setattr(sys, "stdout", None)
    assert scaleplug.solve(as_pyomo(worked_example()), solver, log=True).verified
    as_pulp(worked_example())[0].solve(scaleplug.ScaledSolver(solver, msg=True))
    as_pulp(worked_example())[0].solve(scaleplug.ScaledSolver(solver, logPath=tmp_path / "log"))
    assert (tmp_path / "log").read_text("utf-8")


def test_a_console_need_not_have_every_character(monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    write_to_screen("\N{HEAVY CHECK MARK} 5 \N{EURO SIGN}")
    console.flush()
    assert console.buffer.getvalue() == b"\\u2714 5 \x80"


@pytest.fixture
def narrow_integers(monkeypatch):
    """NumPy 1.26's default integer has 32 bits on Windows."""
    wide = np.arange

    def arange(*arguments, **keywords):
        found = wide(*arguments, **keywords)
        is_ours = sys._getframe(1).f_globals["__name__"].startswith("scaleplug")
        is_default = "dtype" not in keywords and found.dtype == np.int64
        return found.astype(np.int32) if is_ours and is_default else found

    monkeypatch.setattr(np, "arange", arange)


@pytest.mark.slow
def test_probing_numbers_more_pairs_than_32_bits_hold(narrow_integers, tmp_path):
    """Each site meets one of its two limits, at a price of 1 or 2."""
    limits = [(3 + j % 5, 2 + j % 7) for j in range(12_000)]
    lines = ["Maximize", *(f"+ y{j} - p{j} - 2 q{j}" for j in range(len(limits))), "Subject To"]
    for j, (first, second) in enumerate(limits):
        lines += [f"y{j} + 1e9 p{j} <= {10**9 + first}", f"y{j} + 1e9 q{j} <= {10**9 + second}"]
        lines += [f"p{j} + q{j} >= 1"]
    lines += ["Binary", *(f"p{j} q{j}" for j in range(len(limits))), "End"]
    (tmp_path / "model.lp").write_text("\n".join(lines))
    result = scaleplug.solve(tmp_path / "model.lp")
    best = sum(max(first - 1, second - 2) for first, second in limits)
    assert result.verified and result.objective == pytest.approx(best, rel=1e-4)


def test_variables_are_numbered_alike_with_narrow_integers(narrow_integers):
    objects = [object() for _ in range(70_000)]
    distinct, places = first_seen(objects[::-1] + objects)
    assert distinct == objects[::-1] and places[70_000:].tolist() == list(range(70_000))[::-1]
