"""Cutting the text of an LP file into sections."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from scaleplug.formats.doubts import USER_CUTS, Doubts
from scaleplug.formats.text import LineError

KEYWORDS = {
    "rows": r"subject[ \t]+to|such[ \t]+that|s\.?t\.?|lazy[ \t]+constraints(?: \d(?= *\n))?",
    "cuts": r"user[ \t]+cuts",
    "refused": r"general[ \t]+constr?(?:aint)?s?|gencons|pwlobj|scenario",
    "bounds": r"bounds?",
    "generals": r"gen|generals?",
    "integers": r"int|integers?",
    "binaries": r"bin|binary|binaries",
    "semi": r"semi[- ]continuous|semis?",
    "sos": r"sos",
    "end": r"end",
}
# A word that a colon, a relation or "free" follows is a name.
HEADER = re.compile(
    r"\n[ \t]*+(?=[sblugpie])(?:"
    + "|".join(f"(?P<{kind}>{words})" for kind, words in KEYWORDS.items())
    + r")(?::(?=[ \t]*\n))?(?!\S)(?![ \t]*(?:[:<>=]|free\b))",
    re.IGNORECASE,
)
SENSE = re.compile(
    r"(?:\s|\\.*+)*+(?:problem\s+\S+\s+)?((max|min)(?:imi[sz]e|imum)?)\b(:?)", re.IGNORECASE
)
# What a name is made of.
LETTER = r"[^\s+\-*^<>=:\[\]]"
# An index may hold signs and colons, as in `x[1,-2]` and `x(08:00)`.
SQUARE_INDEX = r"\[[^\s\[\]]*+\]"
INDEX = rf"{SQUARE_INDEX}|\([^\s()]*+\)"
NAME = rf"(?:(?![0-9.,;/]){LETTER}|[.,;][^\W\d])(?:[^\s+\-*^<>=:\[\](]++|{INDEX}|\()*+"
# A label ends at the colon that ends its word, or else at the first one outside an index.
LABEL = rf"(?:[^\s<>=]+(?=:\s)|(?:[^\s:<>=\[(]++|{INDEX}|[\[(])++)"
# A set among the rows, with the lines that hold only more of its members.
MEMBERS = r"(?:[ \t]*+[^\s<>=]+[ \t]*:[ \t]*[-+]?[\d.]++(?:e[-+]?\d+)?(?!\S))++[ \t]*+(?=\n)"
SET = re.compile(rf"(?im)^[ \t]*+(?:{LABEL}[ \t]*:\s*)?S[12] *::(?:\s*{MEMBERS})++")
DOUBLE_COLON = re.compile("::")
SIGNATURES = {"Gurobi": "\\ LP format - for model browsing", "SCIP": "\\ SCIP STATISTICS"}
GLPK_CONSTANT = re.compile(r"\\\* (constant term = \S+) \*\\")
MARK = r"[-+*\[\d.:<>=]"
# Each section takes a pass over all variables, and no writer needs more than a dozen.
MOST_SECTIONS = 1000
# What word processors make of spaces, minus signs and relations.
TYPOGRAPHY = (
    (r"[^\S\n]", " "),
    (r"\u2212|(?<![^\s=<>])[\u2013\u2014]", "-"),
    (r"[\u2264\u2a7d]", "<="),
    (r"[\u2265\u2a7e]", ">="),
    (r"\u221e", "inf"),
)


def looks_like_lp(text: str) -> bool:
    return SENSE.match(text) is not None


@dataclass(frozen=True)
class Section:
    kind: str
    start: int
    end: int


class Layout:
    def __init__(self, text: str) -> None:
        self.doubts = Doubts()
        self.writer = next((name for name, mark in SIGNATURES.items() if mark in text[:600]), None)
        if constant := GLPK_CONSTANT.search(text):
            cause = "is only a comment, so the objective lacks it. Write it there as a term"
            self.doubts.add(text.count("\n", 0, constant.start()) + 1, constant[1], cause)
        text = _without_comments(text)
        for pattern, plain in () if text.isascii() else TYPOGRAPHY:
            text = re.sub(pattern, plain, text)
        self.text = text
        if not (sense := SENSE.match(text)):
            start = len(text) - len(text.lstrip())
            raise self.error(start, "an LP file must start with Minimize or Maximize")
        if sense[3] and re.search(r";[ \t]*\n", text):
            raise self.error(sense.end(), "this is the format of lp_solve; write the model as MPS")
        if re.compile(r"\s*multi-objectives", re.IGNORECASE).match(text, sense.end()):
            raise self.error(sense.end(), "there are several objectives; keep one")
        self.maximize = sense[2].lower() == "max"
        self._start, self._is_capitalised = sense.end(), sense[1][0].isupper()
        self._used: dict[str, bool] = {}
        self.sections = [part for section in self._sections() for part in self._parts(section)]

    def error(self, place: int, message: str) -> LineError:
        return LineError(self.text.count("\n", 0, place) + 1, message)

    def doubt(self, place: int, subject: str, cause: str) -> None:
        self.doubts.add(self.text.count("\n", 0, place) + 1, subject, cause)

    def _parts(self, section: Section) -> Iterator[Section]:
        """CBC lets sets stand among the rows."""
        start = section.start
        if section.kind == "rows" and DOUBLE_COLON.search(self.text, start, section.end):
            for found in SET.finditer(self.text, start, section.end + 1):
                if self.text[start : found.start()].strip():
                    yield Section("rows", start, found.start())
                yield Section("sos", found.start(), start := found.end())
        yield Section(section.kind, start, section.end)

    def _sections(self) -> list[Section]:
        found, kind, start = [], "objective", self._start
        for header in HEADER.finditer(self.text, start):
            if self._is_header(header, kind):
                found.append(Section(kind, start, header.start()))
                kind, start = str(header.lastgroup), header.end()
                if len(found) > MOST_SECTIONS:
                    raise self.error(start, f"the limit of {MOST_SECTIONS:,} sections is passed")
                if kind == "cuts":
                    self.doubt(start, header[kind], USER_CUTS)
                    kind = "rows"
                if kind == "refused":
                    raise self.error(start, f"scaleplug cannot take the section {header[kind]!r}")
                if kind == "end":
                    break
        if kind != "end":
            last = len(self.text.rstrip())
            raise self.error(last, "the file has no last line End, so it may be cut off")
        if (rest := self.text[start:]).strip():
            raise self.error(len(self.text) - len(rest.lstrip()), "text follows End")
        return found

    def _is_header(self, header: re.Match[str], current: str) -> bool:
        """Variables are called `gen` or `end` too. Writers indent those, or capitalise headers."""
        kind, text = str(header.lastgroup), self.text
        word, rest = header[kind], text[header.end() : text.index("\n", header.end())].strip()
        is_first_rows = kind == "rows" and current == "objective"
        if " " in word or (kind == "end" and re.compile(r"\s*\Z").match(text, header.end())):
            return True
        if rest[:1] in ("+", "-", "*", "^") and not (is_first_rows or kind == "bounds"):
            return False
        if not self._is_variable(word, header.start(kind)):
            return True
        is_indented = header.start(kind) > header.start() + 1
        return not (is_indented or rest or (self._is_capitalised and word[0].islower()))

    def _is_variable(self, word: str, place: int) -> bool:
        """Whether the word is in a term or a bound. One that is not can only be a header."""
        if word not in self._used:
            name = re.escape(word)
            # Each pattern starts with the name itself, which makes the search fast.
            before_mark = rf"{name}[ \t]*[-+*^<>=]"
            after_mark = rf"{name}(?:(?<={MARK} {name})|(?<={MARK}{name}))(?!{LETTER})"
            uses = re.compile(f"{before_mark}|{after_mark}")
            self._used[word] = any(
                use.start() != place and _is_whole(self.text, use.start())
                for use in uses.finditer(self.text)
            )
        return self._used[word]


def _without_comments(text: str) -> str:
    """With a line end after the last line. This is ten times as quick as a regular expression."""
    parts, start = [], 0
    while (mark := text.find("\\", start)) >= 0:
        parts.append(text[start:mark])
        line_end = text.find("\n", mark)
        start = len(text) if line_end < 0 else line_end
    return "".join([*parts, text[start:], "\n"])


def _is_whole(text: str, place: int) -> bool:
    """Whether nothing but a number is joined to the front of the name that starts here."""
    before = re.split(r"[\s+\-*\[<>=:]", text[max(place - 40, 0) : place])[-1]
    return not before.strip("0123456789.")
