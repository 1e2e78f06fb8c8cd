"""The expressions of an NL file, multiplied out into polynomials of degree two at most."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

# From the sorted columns of a product to its coefficient; () is the constant.
Polynomial = dict[tuple[int, ...], float]

PLUS, MINUS, TIMES, DIVIDE, POWER, NEGATE = 0, 1, 2, 3, 5, 16
SUM, POWER_OF_CONSTANT, SQUARE = 54, 76, 77
# A sum has as many as its next line says.
ARGUMENTS = dict.fromkeys((PLUS, MINUS, TIMES, DIVIDE, POWER, POWER_OF_CONSTANT), 2)
ARGUMENTS |= {NEGATE: 1, SQUARE: 1, SUM: 0}
POWERS = (POWER, POWER_OF_CONSTANT, SQUARE)
# A short file can multiply out into any number of terms. This is as many as the longest one holds.
MOST_TERMS = 25_000_000
FUNCTIONS = {
    **{4: "mod", 6: "less", 11: "min", 12: "max", 13: "floor", 14: "ceil", 15: "abs", 35: "if"},
    **{37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log"},
    **{44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 48: "atan2", 49: "atan", 50: "asinh"},
    **{51: "asin", 52: "acosh", 53: "acos", 64: "a piecewise-linear term", 78: "a power"},
}


class Nonlinear(Exception):
    """Its argument says what was found."""


class TooLarge(Exception):
    """Multiplying out would pass `MOST_TERMS`."""


@dataclass
class _Operation:
    """One that waits for arguments. Its result is wanted times `sign`."""

    code: int
    count: int
    sign: float
    arguments: list[Polynomial] = field(default_factory=list)

    @property
    def next_sign(self) -> float:
        """Signs are passed down to the leaves, so that no long sum is negated again and again."""
        is_first = not self.arguments
        if self.code in POWERS or (self.code in (TIMES, DIVIDE) and not is_first):
            return 1.0
        is_negated = self.code == NEGATE or (self.code == MINUS and not is_first)
        return -self.sign if is_negated else self.sign


class Expressions:
    """Those of one file."""

    def __init__(self) -> None:
        # The shared expressions, or for a nonlinear one what was found in it.
        self._defined: dict[int, Polynomial | str] = {}
        self._terms_made = 0

    def read(self, words: Iterator[str]) -> Polynomial:
        """From one word a line, in prefix order. It takes no recursion, however deep it nests."""
        pending: list[_Operation] = []
        while True:
            word, sign = next(words), pending[-1].next_sign if pending else 1.0
            if word[0] == "o":
                if (code := int(word[1:])) not in ARGUMENTS:
                    raise Nonlinear(FUNCTIONS.get(code, f"the operator o{code}"))
                pending.append(_Operation(code, ARGUMENTS[code] or int(next(words)), sign))
                continue
            value = self._leaf(word, sign)
            while pending:
                pending[-1].arguments.append(value)
                if len(pending[-1].arguments) < pending[-1].count:
                    break
                value = self._result(pending.pop())
            else:
                return value

    def define(self, number: int, linear: Mapping[int, float], words: Iterator[str]) -> bool:
        """False if it is nonlinear. That is refused where it is used, so as to name the row."""
        try:
            parts = [self.read(words), *(self._variable(j, value) for j, value in linear.items())]
        except Nonlinear as found:
            self._defined[number] = str(found)
            return False
        self._defined[number] = _sum(parts)
        return True

    def _leaf(self, word: str, sign: float) -> Polynomial:
        if word[0] in "nls":
            return {(): sign * float(word[1:])}
        if word[0] != "v":
            raise Nonlinear("an external function") if word[0] in "fh" else ValueError(word)
        return self._variable(int(word[1:]), sign)

    def _variable(self, number: int, factor: float) -> Polynomial:
        if (found := self._defined.get(number)) is None:
            return {(number,): factor} if factor else {}
        if isinstance(found, str):
            raise Nonlinear(found)
        if factor != 1:
            return self._product(found, {(): factor})
        self._count(len(found))
        return dict(found)

    def _result(self, operation: _Operation) -> Polynomial:
        code, arguments = operation.code, operation.arguments
        if code == TIMES:
            return self._product(*arguments)
        if code == DIVIDE:
            return self._quotient(*arguments)
        if code in POWERS:
            exponent: Polynomial = {(): 2.0} if code == SQUARE else arguments[1]
            return self._power(arguments[0], exponent, operation.sign)
        return _sum(arguments)

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._count(len(left) * len(right))
        for terms, other in (left, right), (right, left):
            if len(other) == 1 and (factor := other.get(())):
                return {columns: factor * value for columns, value in terms.items() if value}
        total: Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                if a and b:
                    if len(columns := tuple(sorted(first + second))) > 2:
                        raise Nonlinear("a product of three variables")
                    total[columns] = total.get(columns, 0.0) + a * b
        return total

    def _quotient(self, terms: Polynomial, divisor: Polynomial) -> Polynomial:
        if any(divisor) or not (constant := divisor.get(())):
            raise Nonlinear("a division by a variable" if any(divisor) else "a division by zero")
        self._count(len(terms))
        return {columns: value / constant for columns, value in terms.items()}

    def _power(self, base: Polynomial, exponent: Polynomial, sign: float) -> Polynomial:
        times = None if any(exponent) else exponent.get((), 0.0)
        if times not in (0, 1, 2):
            raise Nonlinear("a power other than a square")
        if times == 0:
            return {(): sign}
        signed = self._product(base, {(): sign})
        return self._product(signed, base) if times == 2 else signed

    def _count(self, terms: int) -> None:
        """Before they are made."""
        self._terms_made += terms
        if self._terms_made > MOST_TERMS:
            raise TooLarge(f"multiplying out passes the limit of {MOST_TERMS:,} terms")


def _sum(parts: list[Polynomial]) -> Polynomial:
    """The longest part takes in the others, so the time does not grow with the depth of nesting."""
    total = max(parts, key=len)
    for part in parts:
        for columns, value in part.items() if part is not total else ():
            total[columns] = total.get(columns, 0.0) + value
    return total
