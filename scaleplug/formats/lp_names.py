"""What a name is in an LP file, and whether `a-b` is one name or a difference.

Gurobi and CBC end a name only at a space. CPLEX, GLPK, HiGHS and SCIP end it at a sign too.
"""

import re
from collections import Counter
from functools import cached_property

from scaleplug.formats.lp_layout import LABEL, LETTER, NAME, SQUARE_INDEX, Layout

SIGNED_NAME = rf"{NAME}(?:[-+]|{LETTER}|{SQUARE_INDEX})*+"
# A word that starts as a name and holds a sign.
JOINED = rf"(?<!\S)(?={NAME}[-+]){SIGNED_NAME}"
# Such a word where one variable could stand. In `x-2 y` and `x- y`, it could not.
IN_A_SUM = re.compile(rf"{JOINED}(?:(?<![-+])(?=[ \t]*\n)|(?=\s+(?:[-+<>=^*\]])))(?<!\+(?= -\S))")
IN_A_LIST = re.compile(rf"{JOINED}(?![^\s:])")
# A plus with no space on either side, outside exponents and indices.
JOINED_PLUS = re.compile(
    r"\+(?<=[^\s\[<>=:]\+)(?<![\d.][eE]\+)(?=[\w.])(?![^\s\[\]()]{0,255}+[\])])"
)
# A word such as `2nd`, which Gurobi writes only as a name.
AFTER_DIGITS = re.compile(r"(?<!\S)\d[\d.]*+(?:e[-+]?\d+)?+[^\s:]++(?!\S)")


class Names:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def pattern_for(self, piece: str) -> str:
        """The whole file is looked at only if this piece of it gives cause."""
        if self._layout.writer == "Gurobi" and (word := AFTER_DIGITS.search(piece)):
            place = self._layout.text.index(piece) + word.start()
            message = f"the name {word[0][:40]!r} starts as a number does; write the model as MPS"
            raise self._layout.error(place, message)
        return SIGNED_NAME if re.search(JOINED, piece) and self._hold_signs else NAME

    @cached_property
    def _hold_signs(self) -> bool:
        layout = self._layout
        in_sums: list[re.Match[str]] = []
        in_lists: list[re.Match[str]] = []
        for section in layout.sections:
            is_sum = section.kind in ("objective", "rows")
            pattern, found = (IN_A_SUM, in_sums) if is_sum else (IN_A_LIST, in_lists)
            found += pattern.finditer(layout.text, section.start, section.end + 1)
        counts = Counter(word[0] for word in in_sums)
        # These writers set every operator apart, and a list of variables has no operators.
        is_spaced = layout.writer in ("Gurobi", "SCIP")
        names = in_sums + in_lists if is_spaced else [w for w in in_lists if w[0] in counts]
        if names:
            cause = "is read as one name, though CPLEX, GLPK, HiGHS and SCIP split it at the sign"
            layout.doubt(names[0].start(), names[0][0], cause)
            return True
        if in_sums and JOINED_PLUS.search(layout.text):  # Its author leaves out spaces.
            in_sums = [word for word in in_sums if "-" in word[0]]
        elif in_sums:
            self._require_sums(in_sums, counts)
        for word in in_sums[:1]:
            cause = "is read as a sum, though Gurobi and CBC take it for one name"
            layout.doubt(word.start(), word[0], cause)
        return False

    def _require_sums(self, words: list[re.Match[str]], counts: Counter[str]) -> None:
        """A sum is made of variables that are met on their own. A name tends to come again."""
        layout = self._layout
        alone = set(re.findall(rf"(?<!\S){LABEL}[ \t]*+:|({SIGNED_NAME})", layout.text)) - {""}
        for word in words:
            parts = (part.lstrip("0123456789.") for part in re.split("[-+]", word[0]))
            are_met = [part in alone for part in parts]
            if not (all(are_met) or (any(are_met) and counts[word[0]] == 1)):
                raise layout.error(
                    word.start(),
                    f"{word[0][:40]!r} is one name to Gurobi and CBC, and a sum to other readers; "
                    "put spaces around the sign, or rename the variable",
                )
