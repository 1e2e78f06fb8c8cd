"""A model from the path of a file."""

import contextlib
import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path

from scaleplug.adapters.collector import paused_collector
from scaleplug.errors import ModelError
from scaleplug.formats.lp_layout import looks_like_lp
from scaleplug.formats.lp_reader import parse_lp
from scaleplug.formats.mps_reader import looks_like_mps, parse_mps
from scaleplug.formats.nl_reader import NlModel, parse_nl
from scaleplug.formats.text import read_text, unpacked_name
from scaleplug.problem import Problem

NL_START = re.compile(r"g\d[\d \t]*(#.*)?\n")


def read_model(path: str | os.PathLike[str]) -> Problem:
    """The content tells the format. Where it does not, the name chooses whose error is shown."""
    with _reading(path):
        if not (text := read_text(path)) or text.isspace():
            raise ModelError("line 1: the file is empty")
        if NL_START.match(text):
            return _nl_model(Path(path), text).problem
        is_named_lp = unpacked_name(os.fspath(path)).lower().endswith(".lp")
        is_lp = looks_like_lp(text) or (is_named_lp and not looks_like_mps(text))
        return parse_lp(text) if is_lp else parse_mps(text)


def read_nl(path: Path) -> NlModel:
    with _reading(path):
        with contextlib.suppress(OSError), path.open("rb") as file:
            if file.read(1) == b"b":
                raise ModelError("binary NL is not read; in AMPL, set `option scaleplug_oopt g`")
        if not NL_START.match(text := read_text(path)):
            raise ModelError("line 1: this is not an NL file")
        return _nl_model(path, text)


def _nl_model(path: Path, text: str) -> NlModel:
    beside = path.with_suffix(".row"), path.with_suffix(".col")
    names = (read_text(each).rstrip("\n").split("\n") if each.is_file() else () for each in beside)
    return parse_nl(text, *names)


@contextlib.contextmanager
def _reading(path: str | os.PathLike[str]) -> Iterator[None]:
    logging.getLogger("scaleplug").debug("Read the file")
    try:
        with paused_collector():
            yield
    except ModelError as error:
        raise ModelError(f"{os.fspath(path)}: {error}") from None
    except MemoryError:
        raise ModelError(f"{os.fspath(path)}: there is not enough memory to read it") from None
