"""The expressions of an NL file, multiplied out into polynomials of degree two at most."""

from collections.abc import Callable, Iterator, Mapping

# From the sorted columns of a product to its coefficient; () is the constant.
Polynomial = dict[tuple[int, ...], float]

SUM, POWER_OF_CONSTANT, SQUARE = 54, 76, 77
FUNCTIONS = {
    **{4: "mod", 6: "less", 11: "min", 12: "max", 13: "floor", 14: "ceil", 15: "abs", 35: "if"},
    **{37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log"},
    **{44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 48: "atan2", 49: "atan", 50: "asinh"},
    **{51: "asin", 52: "acosh", 53: "acos", 64: "a piecewise-linear term", 78: "a power"},
}


class Nonlinear(Exception):
    """Its argument says what was found."""


def read_expression(words: Iterator[str], defined: Mapping[int, Polynomial | str]) -> Polynomial:
    """From one word a line, in prefix order. It takes no recursion, however deep the nesting.

    `defined` holds the shared expressions, or for a nonlinear one what was found in it.
    """
    pending: list[tuple[Callable[..., Polynomial], int, list[Polynomial]]] = []
    while True:
        word = next(words)
        if word[0] == "o":
            if (code := int(word[1:])) not in OPERATORS:
                raise Nonlinear(FUNCTIONS.get(code, f"the operator {word}"))
            apply, count = OPERATORS[code]
            pending.append((apply, int(next(words)) if code == SUM else count, []))
            continue
        value = _leaf(word, defined)
        while pending:
            apply, count, arguments = pending[-1]
            arguments.append(value)
            if len(arguments) < count:
                break
            pending.pop()
            value = apply(*arguments)
        else:
            return value


def _leaf(word: str, defined: Mapping[int, Polynomial | str]) -> Polynomial:
    if word[0] in "nls":
        return {(): float(word[1:])}
    if word[0] != "v":
        raise Nonlinear("an external function") if word[0] in "fh" else ValueError(word)
    found = defined.get(int(word[1:]), {(int(word[1:]),): 1.0})
    if isinstance(found, str):
        raise Nonlinear(found)
    return dict(found)


def added(total: Polynomial, *others: Polynomial) -> Polynomial:
    """The first argument is used up."""
    for other in others:
        for columns, value in other.items():
            total[columns] = total.get(columns, 0.0) + value
    return total


def _negated(terms: Polynomial) -> Polynomial:
    return {columns: -value for columns, value in terms.items()}


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for first, a in left.items():
        for second, b in right.items():
            if a and b:
                if len(columns := tuple(sorted(first + second))) > 2:
                    raise Nonlinear("a product of three variables")
                total[columns] = total.get(columns, 0.0) + a * b
    return total


def _quotient(terms: Polynomial, divisor: Polynomial) -> Polynomial:
    if any(divisor) or not divisor.get(()):
        raise Nonlinear("a division by a variable" if any(divisor) else "a division by zero")
    return {columns: value / divisor[()] for columns, value in terms.items()}


def _power(base: Polynomial, exponent: Polynomial) -> Polynomial:
    times = None if any(exponent) else exponent.get((), 0.0)
    if times not in (0, 1, 2):
        raise Nonlinear("a power other than a square")
    return _product(base if times else {(): 1.0}, base if times == 2 else {(): 1.0})


# What each operator does, and how many arguments it takes.
OPERATORS: dict[int, tuple[Callable[..., Polynomial], int]] = {
    0: (added, 2),
    1: (lambda left, right: added(left, _negated(right)), 2),
    2: (_product, 2),
    3: (_quotient, 2),
    5: (_power, 2),
    16: (_negated, 1),
    SUM: (added, 0),
    POWER_OF_CONSTANT: (_power, 2),
    SQUARE: (lambda terms: _product(terms, terms), 1),
}
