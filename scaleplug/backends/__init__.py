"""Solvers: a problem to minimise goes in, and a solution comes out."""

import os

from scaleplug.backends.cbc.options import CBC_OPTIONS
from scaleplug.backends.cbc.solver import Cbc
from scaleplug.backends.highs.options import HIGHS_OPTIONS
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import SOLVERS, Backend
from scaleplug.errors import OptionError

OPTION_TABLES = {"highs": HIGHS_OPTIONS, "cbc": CBC_OPTIONS}


def make_backend(name: object, executable: str | os.PathLike[str] | None = None) -> Backend:
    known = name.lower() if isinstance(name, str) else None
    if known == "cbc":
        return Cbc(executable)
    if known != "highs":
        raise OptionError(f"Unknown solver {name!r}. Use one of: {', '.join(SOLVERS)}.")
    if executable is not None:
        raise OptionError("`executable` is for CBC only: HiGHS runs in this process.")
    return Highs()
