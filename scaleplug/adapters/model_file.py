"""A model from the path of a file."""

import logging
import os

from scaleplug.backends.highs.lp_file import parse_lp
from scaleplug.errors import ModelError
from scaleplug.formats.mps_reader import parse_mps
from scaleplug.formats.text import read_text
from scaleplug.problem import Problem


def read_model(path: str | os.PathLike[str]) -> Problem:
    """A name that ends in .lp or .lp.gz is an LP file, and any other is MPS."""
    name = os.fspath(path)
    logging.getLogger("scaleplug").info("Read the file")
    parse = parse_lp if name.lower().endswith((".lp", ".lp.gz")) else parse_mps
    try:
        return parse(read_text(path))
    except ModelError as error:
        raise ModelError(f"{name}: {error}") from None
