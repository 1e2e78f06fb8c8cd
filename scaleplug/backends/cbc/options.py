"""The options of CBC that cannot be passed on as they are.

Names are written as CBC lists them: it takes `inc(rement)` from "inc" on, in any case.
"""

import functools
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from scaleplug.backends.cbc.program import QUERY_SECONDS, scratch_folder
from scaleplug.backends.child.program import run
from scaleplug.backends.options import (
    SCALED_FILE,
    SECOND_SCALING,
    Action,
    Becomes,
    InObjectiveUnits,
    OptionTable,
    Refused,
    Rule,
    Tolerance,
    Unused,
    is_off,
    within,
)
from scaleplug.backends.protocol import Settings
from scaleplug.errors import OptionError, UnknownOption

METHODS = "barr(ier) dualS(implex) primalS(implex) either(Simplex) initialS(olve)"
LOG_LEVEL, PREPROCESSING = "log(Level)", "preprocess"

RULES: dict[str, Rule] = {
    "sec(onds)": Becomes("time_limit"),
    "ratio(Gap)": Becomes("mip_gap"),
    "allow(ableGap)": Becomes("absolute_gap"),
    "inc(rement)": Becomes("increment"),
    "cuto(ff)": Becomes("cutoff"),
    "integerT(olerance)": Becomes("integer_tolerance"),
    "thread(s)": Becomes("threads"),
    "primalT(olerance) dualT(olerance) preT(olerance)": Tolerance(),
    "inf(easibilityWeight) pumpI(ncrement) minD(rop)": InObjectiveUnits(),
    f"{METHODS} allS(lack) plus(Minus) stat(istics)": Action(),
    "solv(e) branch(AndCut)": Unused("the model is solved in any case"),
    "printi(ngOptions) printM(ask) output(Format) precision(Output) keepN(ames) error(sAllowed) "
    "zeroT(olerance)": Unused("it is about the files that scaleplug exchanges with CBC"),
    "timeM(ode)": Unused("in CPU time, CBC can call a search that ran out of time optimal"),
    "direction max(imize) min(imize) reverse": Refused("the model states its own sense"),
    "sos(Options)": Refused(
        "it would drop the special ordered sets", lambda value: not is_off(value)
    ),
    "objective(Scale) reallyO(bjectiveScale) rhs(Scale)": Refused(SECOND_SCALING, within(1, 1)),
    "auto(Scale)": Refused(SECOND_SCALING, is_off),
    "reallyS(cale)": Refused(SECOND_SCALING),
    "artif(icialCost) dualB(ound) primalW(eight) pumpC(utoff) dextra3 dextra4 dextra5": Refused(
        "it is in units that differ from one scaled variable to the next", is_off
    ),
    "fix(OnDj) tighten(Factor) fakeB(ound) vub(heuristic) tightLP outDup(licates) network guess "
    "doBoundProp(agation) doClique(Strengthening) slp(Value) testO(si) cplex(Use)": Refused(
        "it changes the problem, so that CBC's answer would be to another one"
    ),
    "basisI(n) basisO(ut) basisF(ile) cpp(Generate) csv(Statistics) csvFeat(ures) debug(In) "
    "debugCuts debugF(ile) directory dirSample dirNetlib dirMiplib dumpParam(eters) export "
    "exportF(ile) import importF(ile) gsolu(tion) gmplSolutionF(ile) checkSol(ution) mips(tart) "
    "mipReadF(ile) modelF(ile) nextB(estSolution) nextSolutionF(ile) para(metrics) paramF(ile) "
    "printS(olution) prio(rityIn) priorityF(ile) progressCsv readM(odel) readP(riorities) "
    "readSt(ored) restore(Model) restoreS(olution) saveM(odel) saveS(olution) solu(tion) "
    "solF(ile) solBinaryF(ile) writeFeat(ures) writeGSolu(tion) writeM(odel) writeS(olution) "
    "writeSolB(inary) writeStat(istics)": Refused(SCALED_FILE),
    "end exit quit stop stdin environ(ment) help version sleep miplib netlib netlibB(arrier) "
    "netlibD(ual) netlibP(rimal) netlibT(une) unitTest userCbc userClp": Refused(
        "it is a command of CBC's prompt that does not help to solve the model"
    ),
}
SCALINGS = "off equi(librium) geo(metric) automatic dynamic rowso(nly)"
COMPLAINT = re.compile(
    r"^.*(No match for|Short match for|Ambiguous|Multiple matches|Unrecognized param|Unknown param"
    r"|was provided for|illegal for|Possible options for|[Ii]nvalid value).*$",
    re.MULTILINE,
)


def is_one_of(word: str, listed: str) -> bool:
    word = word.lower()
    for name in listed.lower().split():
        shortest, _, rest = name.rstrip(")").partition("(")
        if word.startswith(shortest) and (shortest + rest).startswith(word):
            return True
    return False


def _rule_of(name: str) -> Rule | None:
    return next((rule for listed, rule in RULES.items() if is_one_of(name, listed)), None)


CBC_OPTIONS = OptionTable(
    "CBC",
    _rule_of,
    shared={
        "scaling": lambda value: is_one_of(str(value), SCALINGS),
        "log": lambda value: str(value).lstrip("-").isdecimal(),
    },
)


def adopted(settings: Settings, program: str) -> Settings:
    """The table says what becomes of each option, and the program judges those passed on."""
    options = {str(name).lstrip("-"): value for name, value in settings.options.items()}
    settings = CBC_OPTIONS.applied(replace(settings, options=options))
    for name, value in {
        **settings.options,
        **settings.objective_options,
        **settings.tolerances,
    }.items():
        _require_valid(program, name, value)
    # Below level 1 CBC prints no bound, so it runs at 1 and the log is not shown.
    silent = [
        name
        for name, level in settings.options.items()
        if is_one_of(name, LOG_LEVEL) and within(-999, 0)(level)
    ]
    options = {name: value for name, value in settings.options.items() if name not in silent}
    log, has_method = None if silent else settings.log, any(map(is_action, options))
    return replace(settings, options=options, log=log, has_own_method=has_method)


def is_action(name: str) -> bool:
    return isinstance(_rule_of(name), Action)


def words(name: str, value: object) -> list[str]:
    if isinstance(value, bool):
        value = "on" if value else "off"
    return [f"-{name}", str(value)]


def _require_valid(program: str, name: str, value: Any) -> None:
    if not name.isalnum():  # CBC would split "direction=max" and obey it.
        raise (OptionError if "=" in name else UnknownOption)(f"CBC has no option {name!r}.")
    if is_action(name):
        if value not in (None, "", " ", True):
            raise OptionError(f"The CBC option {name!r} takes no value, but got {value!r}.")
        return
    if value is None or value == "":
        raise UnknownOption(f"The CBC option {name!r} is unknown, or needs a value.")
    # A misspelt option is skipped or ends the run, depending on the build.
    if complaint := _complaint(program, *words(name, value)):
        raise UnknownOption(f"CBC refuses the option {name}={value!r}: {complaint}")


@functools.lru_cache
def _complaint(program: str, *option: str) -> str:
    """Asked only once, since a loop of small solves would start a process for each option."""
    try:
        with scratch_folder() as folder:
            trial = run([program, *option, "-quit"], QUERY_SECONDS, folder=Path(folder))
    except OSError:  # With no folder the solve fails too, and says why.
        return ""
    found = COMPLAINT.search(trial.log)
    return found[0] if found else ""
