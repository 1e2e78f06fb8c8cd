"""The solution file that an AMPL solver leaves beside the NL file."""

from collections.abc import Iterator, Sequence

from scaleplug.arrays import Floats
from scaleplug.formats.nl_reader import NlModel
from scaleplug.plain import printable


def sol_lines(
    model: NlModel,
    message: Sequence[str],
    code: int,
    values: Floats | None,
    duals: Floats | None,
    reduced_costs: Floats | None,
) -> Iterator[str]:
    m, n = model.problem.shape
    prices = [] if duals is None else duals.tolist()
    point = [] if values is None else values.tolist()
    yield from (f"scaleplug: {printable(line)}" for line in message)
    yield from ("", "Options")
    yield from map(str, (len(model.options), *model.options, m, len(prices), n, len(point)))
    yield from map(repr, prices + point)
    yield f"objno 0 {code}"
    if reduced_costs is not None and n:
        yield from (f"suffix 4 {n} 3 0 0", "rc")  # Real numbers on variables; a name of 2 letters.
        yield from (f"{j} {cost!r}" for j, cost in enumerate(reduced_costs.tolist()))
