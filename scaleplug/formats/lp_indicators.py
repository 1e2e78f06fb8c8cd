"""The condition `b = 1 ->` before a row of an LP file."""

import re
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Indices
from scaleplug.formats.lp_tokens import Tokens
from scaleplug.problem import Indicator

# The place of the token that follows it, its variable and its value.
Condition = tuple[int, int, int]
CONDITION = re.compile("(?i)vr[nm]a")
LENGTH = 4


def without_conditions(tokens: Tokens) -> tuple[Tokens, list[Condition]]:
    if not tokens.are("a").any():
        return tokens, []
    kept, conditions = np.ones(tokens.kinds.size, bool), []
    for count, found in enumerate(CONDITION.finditer(tokens.letters)):
        place = found.start()
        variable, relation, value, is_both_ways = tokens.values[place : found.end()]
        if is_both_ways:
            raise tokens.error(place, "an indicator may use ->, but scaleplug cannot take <->")
        if relation or value not in (0, 1):
            raise tokens.error(place, "the condition of an indicator must be = 0 or = 1")
        kept[place : found.end()] = False
        conditions.append((place - LENGTH * count, int(variable), int(value)))
    rest = replace(
        tokens, kinds=tokens.kinds[kept], values=tokens.values[kept], lines=tokens.lines[kept]
    )
    return rest, conditions


def indicators_of(
    conditions: list[Condition], tokens: Tokens, starts: Indices, first_row: int
) -> list[Indicator]:
    """`starts` are those of the rows among the tokens that are left."""
    heads = starts + tokens.are("l")[starts] if conditions else starts[:0]
    row_at = {head: row for row, head in enumerate(heads.tolist(), first_row)}
    indicators = []
    for place, variable, value in conditions:
        if place not in row_at:
            raise tokens.error(place, "an indicator is written as name: b = 1 -> x + y <= 2")
        indicators.append(Indicator(row_at.pop(place), variable, value))
    return indicators
