"""What users pickled with an earlier release still loads."""

import io
import json
import pickle
from pathlib import Path

import pytest
from models import as_pyomo, worked_example

import scaleplug

STORED = Path(__file__).with_name("stored")


def test_results_and_reports_of_the_first_release_load_whole():
    records = pickle.loads((STORED / "first_release.pickle").read_bytes())
    expected = json.loads((STORED / "first_release.json").read_text())
    for record, then in zip(records, expected, strict=True):
        now = record.to_dict()
        assert {key: now[key] for key in then} == then
        assert str(pickle.loads(pickle.dumps(record))) == str(record)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("pulp_solver", "ScaledSolver"),
        ("pyomo_solver", "ScaleplugSolver"),
        ("pyomo_transformation", "ScaleTransformation"),
        ("pyomo_transformation", "_State"),
    ],
)
def test_classes_that_pickled_models_hold_are_found(module, name):
    assert pickle.loads(f"cscaleplug.adapters.{module}\n{name}\n.".encode()).__name__ == name


def test_results_and_reports_pickle_under_public_names():
    modules = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    records = pickle.loads((STORED / "first_release.pickle").read_bytes())
    fresh = [scaleplug.solve(as_pyomo(worked_example()), accuracy=True), scaleplug.ScaledSolver()]
    Noting(io.BytesIO(pickle.dumps(records + fresh))).load()
    assert {module for module in modules if "scaleplug" in module} == {"scaleplug"}
