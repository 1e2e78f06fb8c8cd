"""An audit of verified optima in exact arithmetic. It shares no code with the package.

It holds a result to what `docs/verified.md` promises: of the point, the duals and the gap. A model
is anything with the arrays of a `Problem`, and a result has its `values` and `duals` as arrays.
"""

import math
from fractions import Fraction

# As shares of a sum's terms: the rounding of doubles, and a solver's noise around zero.
ROUNDING, NOISE = Fraction(1, 10**14), Fraction(1, 10**12)
PLAIN = Fraction(1, 10**6)


def exact(numbers):
    return [Fraction(each) if math.isfinite(each) else each for each in map(float, numbers)]


def rows_of(matrix):
    pairs = list(zip(matrix.indices.tolist(), exact(matrix.data), strict=True))
    starts = matrix.indptr.tolist()
    return [pairs[starts[i] : starts[i + 1]] for i in range(matrix.shape[0])]


def audit(model, result, relative_gap=0.0, absolute_gap=0.0):
    """The promises that this result breaks."""
    if not result.verified or result.status != "optimal":
        return []
    answer = Answer(model, result)
    broken = [*answer.of_variables(), *answer.of_rows(), *answer.of_objective()]
    if answer.is_mip and math.isfinite(relative_gap + absolute_gap):
        broken += answer.of_gap(Fraction(relative_gap), Fraction(absolute_gap))
    if result.duals is not None or not answer.is_mip:
        broken += answer.of_duals()
    return broken


class Answer:
    def __init__(self, model, result):
        self.model, self.result, self.tolerance = model, result, Fraction(result.tolerance)
        self.x, self.rows = exact(result.values), rows_of(model.matrix)
        self.bounds = list(zip(exact(model.lower), exact(model.upper), strict=True))
        self.row_bounds = list(zip(exact(model.row_lower), exact(model.row_upper), strict=True))
        for each in model.indicators:
            if self.x[each.variable] != each.value:
                self.row_bounds[each.row] = -math.inf, math.inf
        self.whole, self.sense = model.integer.tolist(), -1 if model.maximize else 1
        self.is_mip = bool(any(self.whole) or model.semi.any() or model.sos)
        self.is_rounded = any("fit only to their rounding" in note for note in result.notes)
        self.cost = exact(model.cost)
        self.squares = [[] for _ in self.x] if model.hessian is None else rows_of(model.hessian)
        self.sizes = self._sizes()

    def _sizes(self):
        """How large each variable could be without showing in its rows: a measure for noise."""
        sizes = [abs(float(value)) for value in self.x]
        for _ in range(4):
            for row in self.rows:
                largest = max(
                    (abs(float(a)) * sizes[j] for j, a in row if not self.whole[j]), default=0
                )
                for j, a in row:
                    sizes[j] = sizes[j] if self.whole[j] else max(sizes[j], largest / abs(float(a)))
        return exact(min(size, 1e300) for size in sizes)

    def of_variables(self):
        for j, (value, (lower, upper)) in enumerate(zip(self.x, self.bounds, strict=True)):
            # An integer's bound may miss a whole number by round-off, and rounded bounds may cross.
            slack = Fraction(1, 10**9) * self.whole[j] + self.is_rounded * self.tolerance * abs(
                value
            )
            is_off = self.model.semi[j] and value == 0
            if not is_off and not lower - slack <= value <= upper + slack:
                yield f"variable {j} is outside its bounds"
            if self.whole[j] and value.denominator != 1:
                yield f"variable {j} is not whole"
        for group in self.model.sos:
            used = [k for k, j in enumerate(group.members) if self.x[j]]
            if used and used[-1] - used[0] >= group.order:
                yield f"set {group.name} is broken"

    def of_rows(self):
        for i, (row, (lower, upper)) in enumerate(zip(self.rows, self.row_bounds, strict=True)):
            activity = sum(a * self.x[j] for j, a in row)
            side = lower if activity < lower else upper
            if lower <= activity <= upper:
                continue
            # The terms of integers excuse no more than their last bit and the plain solvers do.
            fixed = [a * self.x[j] for j, a in row if self.whole[j]]
            left, of_fixed = side - sum(fixed), sum(map(abs, fixed)) + abs(side) * bool(fixed)
            terms = sum(abs(a * self.x[j]) for j, a in row if not self.whole[j]) + abs(left)
            allowed = self.tolerance * terms + min(self.tolerance * of_fixed, PLAIN)
            allowed += of_fixed / 2**50
            if abs(left) <= allowed:
                noise = NOISE if self.tolerance <= 1e-9 else self.tolerance
                allowed += noise * sum(abs(a) * self.sizes[j] for j, a in row if not self.whole[j])
            if abs(activity - side) > allowed * (1 + PLAIN):
                yield f"row {i} is violated by {float(abs(activity - side)):.3g}"

    def _terms(self):
        for value, cost, row in zip(self.x, self.cost, self.squares, strict=True):
            yield cost * value
            yield from (value * h * self.x[k] / 2 for k, h in row)
        yield Fraction(self.model.offset)

    def of_objective(self):
        if any("convex but for rounding" in note for note in self.result.notes):
            return
        error = abs(sum(self._terms()) - Fraction(self.result.objective))
        if error > NOISE * sum(map(abs, self._terms())):
            yield f"the objective is not that of the values, by {float(error):.3g}"

    def of_gap(self, relative, absolute):
        if self.result.best_bound is None:
            return
        objective, terms = Fraction(self.result.objective), sum(map(abs, self._terms()))
        gap = self.sense * (objective - Fraction(self.result.best_bound))
        asked = max(absolute, relative * abs(objective)) + ROUNDING * terms
        is_told = any(f"the gap reached is {float(gap):.3g}" in note for note in self.result.notes)
        if gap < -ROUNDING * terms:
            yield "the bound is on the wrong side of the objective"
        if gap > asked and not is_told:
            yield f"a gap of {float(gap):.3g} is not told"
        if gap > asked + 2 * PLAIN * (abs(objective) or 1) + self._last_bits():
            yield f"a gap of {float(gap):.3g} is more than doubles force"

    def _last_bits(self):
        """What the objective can lose if each row moves by the last bits of its terms."""
        prices = {j: abs(cost) for j, cost in enumerate(self.cost) if not self.whole[j]}
        dearest = max(prices.values(), default=0)
        return sum(
            ROUNDING * sum(abs(a * self.x[j]) for j, a in row) * dearest / min(continuous)
            for row in self.rows
            if (continuous := [abs(a) for j, a in row if not self.whole[j]])
        )

    def of_duals(self):
        """Weak duality: no point is better by more than each price times its way to a bound."""
        y = [self.sense * dual for dual in exact(self.result.duals)]
        slopes = [
            [self.sense * cost, *(self.sense * h * self.x[k] for k, h in row)]
            for cost, row in zip(self.cost, self.squares, strict=True)
        ]
        size = sum(
            abs(value * term) for value, own in zip(self.x, slopes, strict=True) for term in own
        )
        gap = rounding = 0
        for i, (price, row, sides) in enumerate(zip(y, self.rows, self.row_bounds, strict=True)):
            if not price:
                continue
            if abs(side := sides[price < 0]) == math.inf:
                yield f"the dual of row {i} has the wrong sign"
                return
            gap += price * (sum(a * self.x[j] for j, a in row) - side)
            rounding += abs(price) * (ROUNDING * sum(abs(a * self.x[j]) for j, a in row))
            size += abs(price) * self.is_rounded * abs(side)
            for j, a in row:
                slopes[j].append(-a * price)

        is_chosen = {j for group in self.model.sos for j in group.members}
        for j, (value, terms) in enumerate(zip(self.x, slopes, strict=True)):
            if self.whole[j] or self.model.semi[j] or j in is_chosen or not (reduced := sum(terms)):
                continue
            way = abs(value - self.bounds[j][reduced < 0])
            is_noise = not self.cost[j] and abs(reduced) * self.sizes[j] <= self.tolerance * size
            if is_noise or abs(reduced) <= 2 * self.tolerance * sum(map(abs, terms)):
                way = min(way, abs(value))
            gap += abs(reduced) * way
            rounding += ROUNDING * sum(map(abs, terms)) * abs(value)
        if gap > 2 * self.tolerance * size + 10 * rounding:
            yield f"the duals leave a gap of {float(gap):.3g}"
