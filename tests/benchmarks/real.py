"""Other people's models beside plain HiGHS: who is right, in what time and memory.

    python tests/benchmarks/real.py FOLDER

The folder holds MPS or LP files, packed with gzip or not. Its `optima.json`, if there is one, maps
each name to its `optimum`, and to the `kind` "relaxed" if the LP relaxation is meant. Linux only.
"""

import argparse
import gzip
import json
import multiprocessing
import re
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import highspy

import scaleplug


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def plainly(path, relax):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    highs.setOptionValue("solve_relaxation", relax)
    highs.run()
    is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if is_optimal else None


def checked(path, relax):
    warnings.simplefilter("ignore")
    try:
        result = scaleplug.solve(path, relax=relax)
    except scaleplug.ModelError as error:
        print(error, file=sys.stderr)
        return None
    return result.objective if result.verified else None


def measured(solve, path, relax):
    """The objective that is presented as optimal, the CPU seconds, and the megabytes added."""
    memory, started = peak_megabytes(), time.process_time()
    return solve(path, relax), time.process_time() - started, peak_megabytes() - memory


def apart(*job):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, *job).result()


def judged(objective, facts):
    if objective is None:
        return "no optimum"
    if "optimum" not in facts:
        return f"{objective:.9g}"
    error = abs(objective - facts["optimum"]) / (abs(facts["optimum"]) or 1)
    return (
        "right"
        if error <= (2e-4 if facts.get("kind") == "mip" else 1e-6)
        else f"off by {error:.0e}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    folder, totals = parser.parse_args().folder, [0.0] * 4
    known = json.loads(path.read_text()) if (path := folder / "optima.json").exists() else {}
    print("| Model | Plain HiGHS | s | MB | scaleplug | s | MB |\n" + "|---" * 7 + "|")
    for path in sorted(p for p in folder.iterdir() if {".mps", ".lp"} & set(p.suffixes)):
        facts, cells, figures = known.get(name := path.name.partition(".")[0], {}), [name], []
        with tempfile.TemporaryDirectory() as scratch:
            if path.suffix == ".gz":
                packed, path = path, Path(scratch, path.stem)
                path.write_bytes(gzip.decompress(packed.read_bytes()))
            for solve in plainly, checked:
                objective, seconds, memory = apart(solve, str(path), facts.get("kind") == "relaxed")
                cells += [judged(objective, facts), f"{seconds:.1f}", f"{memory:.0f}"]
                figures += [seconds, memory]
        totals = [a + b for a, b in zip(totals, figures, strict=True)]
        print(f"| {' | '.join(cells)} |", flush=True)
    print("| All | | {:.0f} | {:.0f} | | {:.0f} | {:.0f} |".format(*totals))
