"""A section of an LP file as arrays of tokens, with their kinds as text for a grammar to match.

Each kind is a letter, in capitals for the first token of a line:

    s  sign        n  number         m  number with its sign    v  variable    l  label
    r  relation    o  [      c  ]    t  *      p  ^      d  /    a  arrow       f  "free"
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, count

import numpy as np
from numpy.typing import NDArray

from scaleplug.arrays import Floats, Indices, Mask
from scaleplug.formats.lp_layout import LABEL, NAME, Layout, Section
from scaleplug.formats.lp_names import Names
from scaleplug.formats.text import BadLine, LineError, number
from scaleplug.formats.word_cache import WordCache, cached_look_up, cached_numbers, looked_up
from scaleplug.formats.words import Words, pieces

# -1 if the left side is the smaller, 1 if it is the larger.
RELATIONS = {"<": -1, "<=": -1, "=<": -1, "=": 0, "==": 0, ">": 1, ">=": 1, "=>": 1}
MARKS = {"[": "o", "]": "c", "*": "t", "^": "p", "/": "d", "->": "a", "<->": "a"}
INFINITIES = ("inf", "infinity")
# With the pattern of a name still to be filled in.
TOKEN = (
    rf"(?<!\S)(?P<l>{LABEL})[ \t]*+:|(?P<s>[-+])(?!>)"
    r"|(?P<n>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?(?:[,._]\S*)?)"
    r"|(?P<v>%s)|<?->|(?P<r>[<>=]++)|\S"
)
NAMES = re.compile(rf"(?:{NAME} )*+")
# Only an index may hold these. Most names have none, and need no pattern to be matched.
MARKS_IN_NAMES = "+-*^<>=:[]"
KIND_BY_FIRST_BYTE = np.full(256, ord("v"), np.uint8)
for _kind, _firsts in (("n", b"0123456789."), ("m", b"+-"), ("r", b"<>=")):
    KIND_BY_FIRST_BYTE[list(_firsts)] = ord(_kind)
SINGLE_BYTES = KIND_BY_FIRST_BYTE.copy()
SINGLE_BYTES[list(b"+-[]*^/")] = list(b"ssoctpd")

# Kinds, values and lines, and then the labels.
Piece = tuple[NDArray[np.uint8], Floats, Indices, list[str]]


class Columns(defaultdict[str, int]):
    """A name that is looked up for the first time gets the next number."""

    def __init__(self) -> None:
        super().__init__(count().__next__)


@dataclass(frozen=True)
class Tokens:
    kinds: NDArray[np.uint8]
    # A number itself, a sign as 1 or -1, a variable's column, a relation as in `RELATIONS`,
    # or whether an arrow points both ways.
    values: Floats
    lines: Indices
    labels: list[str]
    columns: Columns

    @cached_property
    def letters(self) -> str:
        is_first = np.diff(self.lines, prepend=-1) > 0
        return (self.kinds - np.uint8(32) * is_first).tobytes().decode()

    def are(self, kinds: str) -> Mask:
        return np.logical_or.reduce([self.kinds == ord(kind) for kind in kinds])

    def name_at(self, place: int) -> str:
        return list(self.columns)[int(self.values[place])]

    def error(self, place: int, message: str) -> LineError:
        return LineError(int(self.lines[min(place, self.lines.size - 1)]), message)

    def unexpected(self, place: int, wanted: str) -> LineError:
        """What was missing before a label or the end was missing on the earlier line."""
        kind = self.letters[place : place + 1].lower()
        value = self.values[place] if kind else 0
        if kind == "v":
            found = repr(self.name_at(place)[:40])
        elif kind == "l":
            found = f"the label {self.labels[self.letters.lower().count('l', 0, place)][:40]!r}"
        elif kind in ("n", "m"):
            found = f"the number {value:.12g}"
        else:
            others = {"": "the end of the section", "s": "a sign", "r": "a relation", "f": "free"}
            found = ({letter: mark for mark, letter in MARKS.items()} | others)[kind]
        before = place > 0 and kind in ("", "l")
        return self.error(place - before, f"expected {wanted}, but found {found}")


class Tokenizer:
    """For all sections of one file."""

    def __init__(self, layout: Layout, columns: Columns, names: Names) -> None:
        self._text, self._columns, self._names = layout.text, columns, names
        self._column_of = WordCache(partial(_columns_of, columns), np.int64, len(layout.text))
        self._relation_of, self._number_of = cached_look_up(RELATIONS), cached_numbers()
        self._place, self._line = 0, 1

    def tokens_of(self, section: Section) -> Tokens:
        """The sections must come in their order."""
        self._line += self._text.count("\n", self._place, section.start)
        self._place = section.start
        line, has_free = self._line, section.kind == "bounds"
        found: list[Piece] = [(np.zeros(0, np.uint8), np.zeros(0), np.zeros(0, np.int32), [])]
        for piece in pieces(self._text, section.start, section.end):
            if not (tokens := self._spaced(piece, line, has_free)):
                pattern = re.compile(TOKEN % self._names.pattern_for(piece))
                tokens = _one_by_one(pattern, piece, line, self._columns, has_free)
            found.append(tokens)
            line += piece.count("\n")
        kinds, values, lines = (np.concatenate([each[k] for each in found]) for k in range(3))
        labels = list(chain.from_iterable(each[3] for each in found))
        return Tokens(kinds, values, lines, labels, self._columns)

    def _spaced(self, piece: str, line: int, has_free: bool) -> Piece | None:
        """The quick way, for text as programs write it: None unless each word is one token."""
        if (words := Words.of(piece)) is None:
            return None
        kinds = _kinds_of(words, has_free)
        are = {kind: np.flatnonzero(kinds == ord(kind)) for kind in "lrv"}
        labels = words.padded(are["l"]).tobytes().decode()
        if (words.length[are["l"]] < 2).any() or any(mark in labels for mark in "<>="):
            return None
        values = np.where(words.first == ord("-"), -1.0, 1.0)
        numbers = np.flatnonzero((kinds == ord("n")) | (kinds == ord("m")))
        try:
            values[numbers] = self._number_of(words, numbers)
            values[are["r"]] = self._relation_of(words, are["r"])
            # Last, so that no name is kept from a piece that is read again.
            values[are["v"]] = self._column_of(words, are["v"])
        except (ValueError, KeyError):
            return None
        lines = (words.line + line).astype(np.int32)
        return kinds, values, lines, labels.replace(": ", " ").split()


def _kinds_of(words: Words, has_free: bool) -> NDArray[np.uint8]:
    first, length = words.first, words.length
    kinds = np.where(length == 1, SINGLE_BYTES.take(first), KIND_BY_FIRST_BYTE.take(first))
    kinds[words.last == ord(":")] = ord("l")
    lower_first, follows = first | 32, np.diff(words.line, prepend=-1) == 0
    maybe_infinite = (lower_first == ord("i")) & ((length == 3) | (length == 8))
    maybe_free = (lower_first == ord("f")) & (length == 4) & follows & has_free
    places = np.flatnonzero(maybe_infinite | maybe_free)
    for place, word in zip(places.tolist(), map(str.lower, words.at(places)), strict=True):
        if word in INFINITIES:
            kinds[place] = ord("n")
        elif word == "free" and kinds[place - 1] == ord("v"):
            kinds[place] = ord("f")
    return kinds


def _columns_of(columns: Columns, names: list[str]) -> Indices:
    joined = " ".join([*names, ""])
    is_plain = not any(mark in joined for mark in MARKS_IN_NAMES)
    is_plain = is_plain and {name[0] for name in names}.isdisjoint(",;/")
    if not is_plain and not NAMES.fullmatch(joined):
        raise ValueError
    return looked_up(columns, names)


def _one_by_one(
    pattern: re.Pattern[str], piece: str, first_line: int, columns: Columns, has_free: bool
) -> Piece:
    kinds, values, lines, labels = [], [], [], []
    for line, text in enumerate(piece.split("\n"), first_line):
        kind = ""
        for token in pattern.finditer(text + " "):
            try:
                kind, value = _classified(token, columns, has_free and kind == "v")
            except BadLine as fault:
                raise LineError(line, str(fault)) from None
            kinds.append(ord(kind))
            values.append(value)
            lines.append(line)
            if kind == "l":
                labels.append(token["l"])
    return np.array(kinds, np.uint8), np.array(values, float), np.array(lines, np.int32), labels


def _classified(token: re.Match[str], columns: Columns, may_be_free: bool) -> tuple[str, float]:
    kind, word = token.lastgroup, token[0]
    if kind == "v":
        if not word.isprintable():
            raise BadLine(f"the name {word[:40]!r} holds a control character")
        if word.lower() in INFINITIES:
            return "n", math.inf
        return ("f", 0) if may_be_free and word.lower() == "free" else ("v", columns[word])
    if kind == "n":
        return kind, number(word, may_be_infinite=True)
    if kind == "r" and word in RELATIONS:
        return kind, RELATIONS[word]
    if kind in ("l", "s"):
        return kind, -1 if word == "-" else 1
    if word not in MARKS:
        raise BadLine(f"{word[:40]!r} has no meaning here")
    return MARKS[word], word == "<->"
