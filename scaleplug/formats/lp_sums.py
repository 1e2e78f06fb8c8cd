"""The grammar of the sums in an LP file, and their terms. `lp_tokens` explains the letters."""

import re
from dataclasses import dataclass

import numpy as np

from scaleplug.arrays import Floats, Indices, Mask
from scaleplug.formats.lp_tokens import Tokens
from scaleplug.formats.text import LineError

_PRODUCT = r"v(?:tv|pn)"
_SIGNED_PRODUCT = rf"(?:s++(?:[nm]t?)?|mt?){_PRODUCT}"
_BRACKET = rf"(?i:o(?:(?:nt?)?{_PRODUCT})?(?:{_SIGNED_PRODUCT})*+c(?:dn)?)"


def _sum(times_variable: str, sign: str, signed_number: str) -> str:
    """The arguments are the parts that may, or may not, start a new line."""
    body = rf"(?:[nN]{times_variable}?+|[vV]|{_BRACKET})"
    signed = rf"[sS]*+(?:{body}|[mM]{times_variable}?+)"
    return rf"{signed}(?:{signed_number}{times_variable}?+|{sign}{signed})*+"


SUM = _sum("(?:[tT]?[vV])", "[sS]", "[mM]")
# A right-hand side ends with its line, unless that ends in a sign.
SUM_ON_A_LINE = _sum("(?:t?v)", "s", "m")
NUMBER = r"[sS]*+[nNmM]"
ROW = re.compile(
    rf"(?:[lL]{NUMBER}r{SUM}[rR]{NUMBER}|[lL]?+(?:{SUM})?+[rR]{SUM_ON_A_LINE}(?:r{NUMBER})?+)"
    r"(?![a-km-z])"
)
OBJECTIVE = re.compile(rf"[lL]?+(?:{SUM})?+")


@dataclass(frozen=True)
class Terms:
    """Term k is `value[k]` times the variables `first[k]` and `second[k]`, each -1 for none."""

    place: Indices
    first: Indices
    second: Indices
    value: Floats


def statement_starts(tokens: Tokens, statement: re.Pattern[str]) -> tuple[Indices, bool]:
    """Where each one starts, and whether the last is whole. If not, it takes all that is left."""
    found = re.findall(f"{statement.pattern}|.+", tokens.letters)
    lengths = np.fromiter(map(len, found), int, len(found))
    return np.cumsum(lengths) - lengths, not found or statement.fullmatch(found[-1]) is not None


def broken_row(tokens: Tokens, start: int) -> LineError:
    letters = tokens.letters
    place = _past(OBJECTIVE.pattern, letters, start)
    if letters[place : place + 1] not in ("r", "R"):
        return broken_sum(tokens, place, "a sign or a relation")
    end = _past(rf"[rR](?:{SUM_ON_A_LINE})?+", letters, place)
    if end == place + 1:
        return broken_sum(tokens, end, "a right-hand side")
    if letters[end : end + 1] == "r":
        return tokens.error(end, "a row with two relations must be a range, as in 1 <= x + y <= 2")
    return broken_sum(tokens, end, "a sign, or the next row on a line of its own")


def broken_sum(tokens: Tokens, place: int, wanted: str) -> LineError:
    after = _past("[sS]*", tokens.letters, place)
    if tokens.letters[after : after + 1] in ("o", "O"):
        message = "brackets must follow a sign, close, and hold only terms like x ^ 2 and x * y"
        return tokens.error(after, message)
    return tokens.unexpected(after, "a term after the sign" if after > place else wanted)


def _past(pattern: str, letters: str, start: int) -> int:
    found = re.compile(pattern).match(letters, start)
    return found.end() if found else start


def terms_in(tokens: Tokens, starts: Indices) -> Terms:
    """Those of tokens that the grammar has accepted. No term runs on over one of `starts`."""
    values, is_number, is_variable = tokens.values, tokens.are("nm"), tokens.are("v")
    is_times, is_power, is_divide = map(tokens.are, "tpd")
    for place in np.flatnonzero(_after(is_power | is_divide) & (values != 2))[:1]:
        raise tokens.unexpected(int(place), "2")
    is_number &= ~_after(is_power | is_divide)
    is_second = _after(is_times & _after(is_variable))
    has_number = _after(is_number) | _after(is_times & _after(is_number))
    has_number[starts] = False

    named = np.flatnonzero(is_variable & ~is_second)
    heads = named - has_number[named] - _after(is_times)[named]
    is_number[heads] = False  # Those that are left are constants.
    constants = np.flatnonzero(is_number)
    sizes = np.append(np.where(has_number[named], values[heads], 1), values[constants])
    sizes *= _signs(tokens, np.append(heads, constants))

    first, second = np.full((2, sizes.size), -1)
    first[: named.size] = values[named]
    if (opens := np.flatnonzero(tokens.are("o"))).size:
        closes = np.flatnonzero(tokens.are("c"))
        bracket = np.searchsorted(opens, named) - 1
        inside = np.flatnonzero((bracket >= 0) & (named < closes[bracket]))
        outer = _signs(tokens, opens) * np.where(np.append(is_divide, False)[closes + 1], 0.5, 1)
        sizes[inside] *= outer[bracket[inside]]
        places = named[inside]
        second[inside] = np.where(is_power[places + 1], values[places], values[places + 2])
    return Terms(np.append(named, constants), first, second, sizes)


def _after(mask: Mask) -> Mask:
    return np.append(False, mask[:-1])[: mask.size]


def _signs(tokens: Tokens, places: Indices) -> Floats:
    """The product of the signs that stand right before each of these places."""
    are_signs = np.flatnonzero(tokens.are("s"))
    # Signs in one run have equally many other tokens before them.
    others_before = are_signs - np.arange(are_signs.size)
    minuses = np.bincount(others_before[tokens.values[are_signs] < 0], minlength=tokens.kinds.size)
    return np.where(minuses[places - np.searchsorted(are_signs, places)] % 2, -1.0, 1.0)
