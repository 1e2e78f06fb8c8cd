"""The installed Pyomo's and PuLP's own tests of HiGHS and CBC, stock and under `patch_solvers`.

python tests/benchmarks/conformance.py [SUITE ...]
"""

import argparse
import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

NEW, APPSI = "pyomo.contrib.solver.tests.solvers", "pyomo.contrib.appsi.solvers.tests"
CHECKS = "pyomo.solvers.tests.checks"
# Each suite's modules, and the words that pick its tests.
SUITES = {
    "highs": ([f"{NEW}.test_solvers", f"{NEW}.test_highs"], "highs"),
    "appsi_highs": (
        [f"{APPSI}.test_persistent_solvers", f"{APPSI}.test_highs_persistent"],
        "highs",
    ),
    "cbc": (
        [
            *(f"{CHECKS}.test_{name}" for name in ("cbc", "CBCplugin", "writers", "pickle")),
            f"{CHECKS}.test_no_solution_behavior",
        ],
        "cbc and not appsi",
    ),
    "pulp": (["pulp.tests.test_pulp"], "CBC or COIN_CMD or HiGHS"),
}
RUNNER = """
import sys, pytest
if sys.argv[1] == "patched":
    import scaleplug
    scaleplug.patch_solvers()
pytest.main(sys.argv[2:])
"""


def is_installed(module):
    try:
        return importlib.util.find_spec(module) is not None
    except ImportError:
        return False


def outcomes(suite, mode, words=None):
    """For each test that was not skipped: None if it passed, and else what went wrong."""
    modules, picked = SUITES[suite]
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        flags = "-q", "-p", "no:cacheprovider", "-c", os.devnull, f"--junitxml={report}"
        chosen = f"({picked}) and ({words or picked})"
        command = [sys.executable, "-c", RUNNER, mode, *flags, "-k", chosen, "--pyargs"]
        subprocess.run([*command, *filter(is_installed, modules)], cwd=folder, capture_output=True)
        cases = ElementTree.parse(report).iter("testcase")
        return {
            f"{case.get('classname').rpartition('.')[2]}.{case.get('name')}": next(
                (each.get("message") for each in case if each.tag in ("failure", "error")), None
            )
            for case in cases
            if case.find("skipped") is None
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", default=list(SUITES))
    for suite in parser.parse_args().suites:
        stock, patched = (outcomes(suite, mode) for mode in ("stock", "patched"))
        passed = [sum(fault is None for fault in each.values()) for each in (stock, patched)]
        print(f"{suite}: of {len(stock)}, {passed[0]} pass stock and {passed[1]} patched")
        for name, fault in patched.items():
            if (fault is None) != (stock.get(name) is None):
                print(f"  {name}: {' '.join((fault or 'passes only when patched').split())[:150]}")


if __name__ == "__main__":
    main()
