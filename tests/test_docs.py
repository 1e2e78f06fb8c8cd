"""The examples and the code in the manual run, and say what the manual says they do."""

import dataclasses
import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pulp
import pytest

import scaleplug
from scaleplug import cli
from scaleplug.checking.belief import Doubt
from scaleplug.mip.node import Trouble

ROOT = Path(__file__).parents[1]
PRINTS = {
    "wrong_and_right": "scaleplug  optimal: cost 29,200,000, dioxin at 100% of its cap",
    "power_mix": "optimal: cost 19,300,000, dioxin at 306% of its cap",
    "pyomo_transformation": "in place: cost 1,050,000, 25,000 a GWh",
    "pulp_solver": "optimal, verified: objective 600",
    "analyze_and_solve": "optimal, verified: objective 350",
    "capacity_expansion": "90.0 Mt",
}


@pytest.fixture(autouse=True)
def todays_pulp(monkeypatch):
    """The manual is written in the style of PuLP 3.3.1 and later, and uses the examples."""
    monkeypatch.syspath_prepend(ROOT / "examples")
    if not hasattr(pulp.LpProblem, "add_variable"):
        for name, method in {
            "add_variable": staticmethod(pulp.LpVariable),
            "get_constraint_by_name": lambda lp, name: lp.constraints[name],
        }.items():
            monkeypatch.setattr(pulp.LpProblem, name, method, raising=False)


@pytest.fixture
def output_of(capsys, monkeypatch):
    def output_of(name):
        monkeypatch.setattr(sys, "argv", [name])
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return output_of


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("examples/*.py")))
def test_examples(output_of, name):
    assert PRINTS[name] in output_of(name)


def test_the_readme_shows_the_real_output(output_of):
    assert output_of("wrong_and_right") in (ROOT / "README.md").read_text("utf-8")


def test_prices_in_watts_are_those_in_gigawatts(output_of):
    plain, ours, reference = (line[22:] for line in output_of("capacity_expansion").splitlines())
    assert plain != ours == reference


def page_text(page):
    return (ROOT / "docs" / f"{page}.md").read_text("utf-8")


def blocks_with_output(text, language):
    """Each block of code, and the lines of the block of text right after it."""
    pattern = rf"```{language}\n((?:(?!```).)*)```(?:\n\n```text\n(.*?)```)?"
    return [(code, shown.splitlines()) for code, shown in re.findall(pattern, text, re.DOTALL)]


PAGES = {path.stem for path in ROOT.glob("docs/*.md")} - {"benchmarks", "frameworks"}


@pytest.mark.parametrize("page", sorted(PAGES))
def test_code_in_the_manual(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = page_text(page), {}
    blocks = blocks_with_output(text, "python")
    assert blocks
    for code, shown in blocks:
        exec(code, names)
        assert set(shown) <= set(capsys.readouterr().out.splitlines())
    for command in re.findall(r"^scaleplug ((?:analyze|solve|scale) .*)", text, re.MULTILINE):
        assert cli.main(command.split()) == 0


@pytest.mark.slow
def test_the_runs_in_the_manual_print_what_is_shown():
    blocks = blocks_with_output(page_text("troubleshooting"), "sh")
    assert len(blocks) == 2
    for command, shown in blocks:
        words = [sys.executable, "-m", *command.split()]
        done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
        assert (done.stdout + done.stderr).splitlines() == shown


def test_the_manual_says_what_to_do_about_each_doubt():
    quoted = re.findall(r'"([^"]+)"', page_text("troubleshooting").partition("| The fault says")[2])
    faults = [each.value for each in (*Doubt, *Trouble)]
    assert [fault for fault in faults if not any(words in fault for words in quoted)] == []


def test_the_reference_names_all_that_is_public():
    names = {*scaleplug.__all__, *inspect.signature(scaleplug.solve).parameters} - {
        "model",
        "unknown",
    }
    for record in scaleplug.Result, scaleplug.Report, scaleplug.Finding, scaleplug.Check:
        names |= {field.name for field in dataclasses.fields(record) if field.name[0] != "_"}
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert not {name for name in names if f"`{name}`" not in text}


def test_links_lead_to_pages_and_headings():
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                slugs = {
                    re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
                }
                assert anchor in slugs, (page.name, target, anchor)
