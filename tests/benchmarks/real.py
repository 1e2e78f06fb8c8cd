"""Other people's models beside the plain solver: who is right, in what time and memory.

    python tests/benchmarks/real.py FOLDER [--method interior]

The folder holds MPS or LP files, packed with gzip or not. Its `optima.json`, if there is one, gives
for each name the `optimum`, which may be "infeasible", and the `kind`: "mip", or "relaxed" if the
LP relaxation is meant. Under a method's name it says whether to run the model so. Linux only.
"""

import argparse
import gzip
import json
import re
import resource
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import highspy

from scaleplug import ModelError, solve

OPTIONS = {"default": {}, "interior": {"solver": "ipm", "run_crossover": "off"}, "cbc": {}}
INFEASIBLE = "infeasible"


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def cpu_seconds():
    both = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return sum(sum(resource.getrusage(who)[:2]) for who in both)


def plainly(path, relax, method):
    if method == "cbc":
        action = "-initialSolve" if relax else "-solve"
        log = subprocess.run(["cbc", path, action], capture_output=True, text=True).stdout
        found = re.search(
            r"(?:Result - Optimal.*\s+Objective value:|Optimal objective) +(\S+)", log
        )
        return float(found[1]) if found else INFEASIBLE if INFEASIBLE in log else None
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    for name, value in {**OPTIONS[method], "solve_relaxation": relax}.items():
        highs.setOptionValue(name, value)
    highs.run()
    claims = {"kOptimal": highs.getObjectiveValue(), "kInfeasible": INFEASIBLE}
    return claims.get(highs.getModelStatus().name)


def checked(path, relax, method):
    warnings.simplefilter("ignore")
    solver = "cbc" if method == "cbc" else "highs"
    try:
        result = solve(path, solver, relax=relax, options=OPTIONS[method])
    except ModelError as error:
        print(error, file=sys.stderr)
        return None
    if not result.verified:
        return None
    return INFEASIBLE if result.status == INFEASIBLE else result.objective


def measured(route, *job):
    """The answer that is presented as right, the CPU seconds, and the megabytes added."""
    memory, started = peak_megabytes(), cpu_seconds()
    answer = {"plain": plainly, "ours": checked}[route](*job)
    return answer, cpu_seconds() - started, peak_megabytes() - memory


def apart(seconds, *job):
    """`timeout` ends CBC too."""
    command = ["timeout", str(seconds), sys.executable, __file__, "-", "--job", json.dumps(job)]
    done = subprocess.run(command, stdout=subprocess.PIPE)
    return (None, seconds, 0) if done.returncode else json.loads(done.stdout.splitlines()[-1])


def judged(answer, facts):
    if answer is None:
        return "no answer"
    if (optimum := facts.get("optimum")) is None:
        return str(answer)
    if INFEASIBLE in (answer, optimum):
        return "right" if answer == optimum else "wrong"
    error = abs(answer - optimum) / (abs(optimum) or 1)
    allowed = 2e-4 if facts.get("kind") == "mip" else 1e-6
    return "right" if error <= allowed else f"off by {error:.0e}"


def compare(folder, method, seconds):
    known = json.loads(path.read_text()) if (path := folder / "optima.json").exists() else {}
    totals = [0.0] * 4
    print("| Model | Plain | s | MB | scaleplug | s | MB |\n" + "|---" * 7 + "|")
    for path in sorted(p for p in folder.iterdir() if {".mps", ".lp"} & set(p.suffixes)):
        facts = known.get(name := path.name.partition(".")[0], {})
        if not facts.get(method, method == "default" or not known):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            if path.suffix == ".gz":
                packed, path = path, Path(scratch, path.stem)
                path.write_bytes(gzip.decompress(packed.read_bytes()))
            job = str(path), facts.get("kind") == "relaxed", method
            runs = [apart(seconds, route, *job) for route in ("plain", "ours")]
        cells = (f"{judged(answer, facts)} | {cpu:.1f} | {mb:.0f}" for answer, cpu, mb in runs)
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
        if runs[0][0] is not None:
            totals = [a + b for a, b in zip(totals, [*runs[0][1:], *runs[1][1:]], strict=True)]
    print("| Where plain answers | | {:.0f} | {:.0f} | | {:.0f} | {:.0f} |".format(*totals))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--method", choices=OPTIONS, default="default")
    parser.add_argument("--time-limit", type=int, default=60, help="seconds for each solve")
    parser.add_argument("--job", type=json.loads, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.job:
        print(json.dumps(measured(*given.job)))
    else:
        compare(given.folder, given.method, given.time_limit)
