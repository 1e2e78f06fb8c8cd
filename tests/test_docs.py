"""The examples and the code in the manual run, and say what the manual says they do."""

import dataclasses
import inspect
import re
import runpy
import sys
from pathlib import Path

import pulp
import pytest

import scaleplug
from scaleplug import cli

ROOT = Path(__file__).parents[1]
PRINTS = {
    "wrong_and_right": "scaleplug  optimal: cost 29,200,000, dioxin at 100% of its cap",
    "pyomo_transformation": "in place: cost 1,050,000, 25,000 a GWh",
    "pulp_solver": "optimal, verified: objective 600",
    "analyze_and_solve": "optimal, verified: objective 350",
    "capacity_expansion": "90.0 Mt",
}


@pytest.fixture(autouse=True)
def todays_pulp(monkeypatch):
    """The manual is written in the style of PuLP 3.3.1 and later."""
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
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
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


@pytest.mark.parametrize(
    "page", ["pyomo", "pulp", "scaling", "report", "check", "files", "architecture"]
)
def test_code_in_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / "docs" / f"{page}.md").read_text("utf-8"), {}
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert blocks
    for block in blocks:
        exec(block, names)
    for command in re.findall(r"^scaleplug ((?:analyze|solve|scale) .*)", text, re.MULTILINE):
        assert cli.main(command.split()) == 0


def test_the_reference_names_all_that_is_public():
    names = {*scaleplug.__all__, *inspect.signature(scaleplug.solve).parameters} - {
        "model",
        "unknown",
    }
    for record in scaleplug.Result, scaleplug.Report, scaleplug.Finding, scaleplug.Check:
        names |= {field.name for field in dataclasses.fields(record) if field.name[0] != "_"}
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert not {name for name in names if f"`{name}`" not in text}


def test_the_conflict_in_the_manual_is_the_real_one(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "report.md").read_text("utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    shown = re.findall(r"```text\n(.*?)```", text, re.DOTALL)[0]
    assert set(shown.splitlines()) <= set(capsys.readouterr().out.splitlines())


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
