"""The command line."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from models import INF, problem, worked_example

import scaleplug
from scaleplug import cli
from scaleplug.cli import commands
from scaleplug.formats.mps_writer import mps_lines


def save(lp, name="model.mps"):
    Path(name).write_text("\n".join(mps_lines(lp)))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(worked_example())

    def run(command):
        code = cli.main(command.split())
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in command else out, err

    return run


def test_solve(run, solver):
    code, data, _ = run(
        f"solve model.mps --solver {solver} --scaling 163 --time-limit 9 --json -o a.json"
    )
    assert (code, data["status"], data["verified"]) == (0, "optimal", True)
    assert data["objective"] == pytest.approx(350) and data["scaling"].startswith("163")
    saved = json.loads(Path("a.json").read_text())
    assert (saved["format"], saved["version"]) == ("scaleplug-result", 1)
    assert (saved["values"]["y"], saved["duals"]["power"]) == pytest.approx((50, 7e-6))
    assert "condition" in run("solve model.mps --scaling curtis_reid,objective --accuracy")[1]


def test_exit_codes(run):
    save(problem([[1]], 1, (2, INF), (0, 1)), "infeasible.mps")
    save(problem([[1, 1]], 1, (1e-9, INF)), "tiny.mps")
    assert run("solve infeasible.mps")[0] == 1
    assert run("solve tiny.mps --scaling 0 --no-repair")[0] == 1
    for bad in "solve missing.mps", "solve model.mps --scaling 64", "solve", "analyze .", "fly":
        code, data, err = run(f"{bad} --json")
        assert code == 2 and data["error"] in err


@pytest.mark.slow
def test_analyze(run):
    assert "measure x in units" in run("analyze model.mps --plot")[1] and Path("model.png").exists()
    assert run("analyze model.mps --json")[1]["ranges"]["matrix"] == {
        "smallest": 0.1,
        "largest": 1e12,
    }


@pytest.mark.parametrize("out", ["out.mps", "out.mps.gz"])
def test_scale_writes_a_model_whose_answer_maps_back(run, out):
    assert run(f"scale model.mps {out}")[0] == 0
    factors = json.loads(Path(f"{out}.factors.json").read_text())
    assert (factors["format"], factors["version"]) == ("scaleplug-factors", 1)
    result = scaleplug.solve(out, scaling=0)
    assert result.ranges.matrix.ratio < 100
    assert result.values["y"] / factors["variables"]["y"] == pytest.approx(50)
    dual = result.duals["power"] * factors["rows"]["power"] / factors["objective"]
    assert dual == pytest.approx(7e-6)


def test_the_input_is_never_overwritten(run):
    before = Path("model.mps").read_text()
    for command in (
        "scale {} ./{}",
        "solve {} -o {}",
        "analyze {} --plot {}",
        "scale {} a --factors {}",
    ):
        code, _, err = run(command.format("model.mps", "model.mps"))
        assert code == 2 and "is the input" in err
    assert Path("model.mps").read_text() == before


def test_output_is_whole_or_absent(run, monkeypatch):
    def interrupted(lp):
        yield "NAME"
        raise KeyboardInterrupt

    Path("out.mps").write_text("old")
    monkeypatch.setattr(commands, "mps_lines", interrupted)
    assert run("scale model.mps out.mps")[0] == 130
    assert sorted(path.name for path in Path().iterdir()) == ["model.mps", "out.mps"]
    assert Path("out.mps").read_text() == "old"


def test_the_status_line_shows_on_a_terminal_only(run, monkeypatch):
    assert run("solve model.mps")[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    *drawn, wiped, _ = run("solve model.mps")[2].split("\r")
    assert drawn[0].startswith("0:0") and wiped.isspace()


@pytest.mark.slow
def test_as_a_program(run):
    save(replace(worked_example(), maximize=False))
    done = subprocess.run(
        [sys.executable, "-m", "scaleplug", "solve", "model.mps"], capture_output=True
    )
    assert done.returncode == 0 and done.stdout.startswith(b"optimal, verified: objective 0")
