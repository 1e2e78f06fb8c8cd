"""Reading MPS text line by line: telling sections, fields and dialects apart."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

from scaleplug.formats.mps_lines import data_lines
from scaleplug.formats.mps_model import Writer
from scaleplug.formats.mps_sections import Sections
from scaleplug.formats.text import BadLine, LineError
from scaleplug.formats.words import pieces
from scaleplug.problem import Problem

# How many words may follow each section's name on its own line.
HEADERS = dict.fromkeys(("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "SOS", "ENDATA"), 0)
HEADERS |= {"QUADOBJ": 0, "QMATRIX": 0, "OBJSENSE": 1, "OBJSENS": 1, "OBJNAME": 1}
HEADERS |= {"OBJSEN": 1, "LAZYCONS": 1, "USERCUTS": 0, "SETS": 0, "INDICATORS": 0}
HEADERS |= {"NAME": 99, "QSECTION": 8, "QCMATRIX": 8}
# The columns of the fixed form, and the gaps between them. The last field may run on.
FIELDS = (slice(1, 3), slice(4, 12), slice(14, 22), slice(24, 36), slice(39, 47), slice(49, None))
GAPS = (slice(0, 1), slice(3, 4), slice(12, 14), slice(22, 24), slice(36, 39), slice(47, 49))
# What follows this gap is the number of a punched card.
LAST_GAP = slice(61, 72)
COMMENT = re.compile(r"(?<=\s)(?:\$\S*|\*(?!\S))")
# No line has more, so one with this many marks that start no comment is refused anyway.
MOST_FIELDS = 100

PULP_SENSE = re.compile(r"\*SENSE:(Maximize|Minimize)", re.IGNORECASE)
SIGNATURES: dict[Writer, re.Pattern[str]] = {
    "PuLP": PULP_SENSE,
    "Pyomo": re.compile(r"\* Source: +Pyomo"),
    "GLPK": re.compile(r"\* Non-zeros: +\d+\n\* Format: +(Fixed|Free) MPS"),
}
PULP_3_NUMBER = re.compile(r"\.\d{12}e(\+\d|-0)", re.IGNORECASE)
PULP_4_NUMBER = re.compile(r"\.\d{12}e(\d|-\d\b)", re.IGNORECASE)


def looks_like_mps(text: str) -> bool:
    return re.match(r"(?i)(?:\s|\*.*+)*+(NAME|ROWS|OBJSEN(?:SE?)?)\s", text) is not None


def parse_mps(text: str) -> Problem:
    """Try the free form, then the fixed one, in which names may hold spaces."""
    try:
        return _parse(text, is_free=True)
    except LineError as free:
        try:
            return _parse(text, is_free=False)
        except LineError as fixed:
            raise (fixed if fixed.line > free.line else free) from None


def _fixed_fields(line: str, sections: Sections) -> list[str]:
    if line[LAST_GAP].isspace():
        line = line[: LAST_GAP.start]
    if any(line[gap].strip() for gap in GAPS):
        raise BadLine("the fields are not in the columns of the fixed form")
    fields = [line[place].strip() for place in FIELDS]
    fields[1] = fields[1] or sections.continued_name()
    return [field for field in fields if field]


def _without_comment(line: str, sections: Sections, is_free: bool) -> str:
    for mark in islice(COMMENT.finditer(line), MOST_FIELDS):
        place = mark.start()
        if is_free:
            before = len(line[:place].split())
        elif any(name.start < place < name.stop for name in FIELDS[1:3] + FIELDS[4:5]):
            continue
        else:  # The first two fields count even if they are blank.
            before = 2 * (place >= FIELDS[1].stop)
        word = mark[0] if is_free else line[place : place + 8].strip()
        if sections.starts_comment(word, before):
            return line[:place]
    return line


def _parse(text: str, is_free: bool) -> Problem:
    pulp_sense = PULP_SENSE.search(text, 0, 200)
    writer = next((name for name, mark in SIGNATURES.items() if mark.search(text, 0, 600)), None)
    sections = Sections(len(text), writer)
    lines = _lines_left(text, sections, is_free)
    handle: Callable[[list[str]], None] | None = None
    try:
        for line in lines:
            words = line.split()
            if not words or line[0] == "*" or (words[0][0] == "*" and words[0].strip("*") == ""):
                continue
            if "$" in line or "*" in line:
                line = _without_comment(line, sections, is_free)
                if not (words := line.split()):
                    continue
            if len(words) > 1 and line[0].isspace() and handle:
                handle(words if is_free else _fixed_fields(line, sections))
            elif len(words) <= HEADERS.get(name := words[0].upper(), -1) + 1:
                handle = sections.begin(name, line.strip()[len(name) :].strip())
                if name == "ENDATA":
                    break
            elif handle and (line[0].isspace() or sections.could_be_data(words)):
                handle(words)
            else:
                raise BadLine(f"{words[0][:40]!r} is not a section that scaleplug knows")
        else:
            raise BadLine("the file ends with no ENDATA, so it may be cut off")
        for line in lines:
            if line.split()[:1] in ([name] for name in HEADERS if name != "ENDATA"):
                raise BadLine("a section follows ENDATA")
    except BadLine as fault:
        raise LineError(max(sections.line, 1), str(fault)) from None
    problem = sections.problem()
    sections.doubts.warn()
    if pulp_sense and sections.maximize is None and pulp_sense[1].lower() == "maximize":
        return _maximised_by_pulp(problem, text)
    return problem


def _lines_left(text: str, sections: Sections, is_free: bool) -> Iterator[str]:
    """The lines that cannot be read many at a time. `sections.line` is kept up to date."""
    for piece in pieces(text, 0, len(text)):
        if is_free and (lines := data_lines(piece, HEADERS)) and sections.take_all(lines):
            sections.line += piece.count("\n") + (piece[-1] != "\n")
            continue
        for line in io.StringIO(piece, newline="\n"):
            sections.line += 1
            yield line


def _maximised_by_pulp(problem: Problem, text: str) -> Problem:
    """Under the same comment, PuLP 4 negates the costs and PuLP 3 does not. Their digits differ."""
    if PULP_4_NUMBER.search(text):
        return replace(problem, cost=-problem.cost + 0.0, maximize=True)
    if PULP_3_NUMBER.search(text) or not re.search(r"\.\d{12}e", text, re.IGNORECASE):
        return replace(problem, maximize=True)
    raise LineError(1, "PuLP may have negated the costs; write the file with with_objsense=True")
