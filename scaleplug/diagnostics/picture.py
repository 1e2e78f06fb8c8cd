"""A model's magnitudes before and after scaling: a bar for each family, and maps of the matrix."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import entry_rows, group_max, group_min
from scaleplug.errors import OptionError
from scaleplug.formats.output import whole_file
from scaleplug.plain import printable, shortened
from scaleplug.ranges import FamilyRange, Range
from scaleplug.survey.well_scaled import BOUNDS_AND_COSTS, WIDEST_SPAN

try:
    from matplotlib.axes import Axes
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.image import AxesImage
    from matplotlib.ticker import FuncFormatter, MaxNLocator
except ImportError as error:
    raise OptionError("A picture needs matplotlib: install scaleplug's `plot` extra.") from error

CELLS, BARS, LONGEST_NAME = 120, 8, 28
# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
ORANGE, BLUE, GREY = "#E69F00", "#0072B2", "#E8E8E8"
# Purple and brown, so that they are not taken for the two colours of the bars.
COLOURS = LinearSegmentedColormap.from_list("sizes", ["#542788", "#BBBBBB", "#8C510A"])
# As log10: where HiGHS drops and refuses entries.
DROPPED, REFUSED = -9, 15


class Panel(NamedTuple):
    title: str
    safe: tuple[float, float]


SAFE_ENTRIES = WIDEST_SPAN**-0.5, WIDEST_SPAN**0.5
PANELS = {
    "row entries": Panel("Matrix coefficients, by family of rows", SAFE_ENTRIES),
    "column entries": Panel("Matrix coefficients, by family of variables", SAFE_ENTRIES),
    "costs": Panel("Costs", BOUNDS_AND_COSTS),
    "rhs": Panel("Right-hand sides", BOUNDS_AND_COSTS),
    "bounds": Panel("Bounds", BOUNDS_AND_COSTS),
}


def draw(
    families: Sequence[FamilyRange],
    matrices: tuple[sp.csr_array, sp.csr_array],
    path: str | os.PathLike[str] | None,
) -> Figure:
    """`families` come worst first, and `matrices` are the original and the scaled one."""
    panels = {kind: _few([each for each in families if each.kind == kind]) for kind in PANELS}
    panels = {kind: bars for kind, bars in panels.items() if bars}
    height = 0.8 + sum(0.4 + 0.27 * len(bars) for bars in panels.values())
    # No pyplot, which would choose a window system and keep the figure alive.
    figure = Figure(figsize=(9, height + 2.6), dpi=100, layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=[height, 2.6])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    if panels:
        _draw_panels(top, panels)
    _draw_maps(bottom, matrices)
    if path is not None:
        kind = Path(path).suffix.lstrip(".").lower() or "png"
        if kind not in (known := figure.canvas.get_supported_filetypes()):
            raise OptionError(f"Unknown picture type {kind!r}. Use one of: {', '.join(known)}.")
        with whole_file(Path(path)) as file:
            figure.savefig(file, format=kind)
    return figure


def _few(families: list[FamilyRange]) -> list[FamilyRange]:
    """Where there are too many, the mildest share the last bar."""
    if len(families) <= BARS:
        return families
    rest = families[BARS - 1 :]
    spans = (
        Range(min(span.smallest for span in spans), max(span.largest for span in spans))
        for spans in ([each.original for each in rest], [each.scaled for each in rest])
    )
    return [*families[: BARS - 1], FamilyRange(f"{len(rest):,} others", rest[0].kind, *spans)]


def _draw_panels(figure: SubFigure, panels: dict[str, list[FamilyRange]]) -> None:
    ratios = [len(bars) for bars in panels.values()]
    column = figure.subplots(len(panels), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    logs = np.log10([(*e.original, *e.scaled) for bars in panels.values() for e in bars])
    least, most = min(logs.min(), -4) - 0.7, max(logs.max(), 7) + 0.7
    for axes, (kind, bars) in zip(column, panels.items(), strict=True):
        axes.axvspan(*np.log10(PANELS[kind].safe), color=GREY, label="safe band")
        for limit, label, style in (DROPPED, "HiGHS drops", ":"), (REFUSED, "HiGHS refuses", "--"):
            if kind.endswith("entries") and least < limit < most:
                axes.axvline(limit, color="black", linestyle=style, linewidth=1, label=label)
        _draw_bars(axes, bars)
        axes.set_title(PANELS[kind].title, loc="left", fontsize=10, fontweight="bold")
    column[-1].set(xlim=(least, most), xlabel="magnitude, from the smallest number to the largest")
    column[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    column[-1].xaxis.set_major_formatter(_powers())
    figure.legend(*column[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)


def _draw_bars(axes: Axes, bars: list[FamilyRange]) -> None:
    places = np.arange(len(bars))
    for label, colour, shift in ("original", ORANGE, -0.2), ("scaled", BLUE, 0.2):
        low, high = np.log10([getattr(each, label) for each in bars]).T
        # Widened a little, so that a single number shows.
        axes.barh(places + shift, high - low + 0.2, 0.36, low - 0.1, color=colour, label=label)
    names = [shortened(printable(each.family), LONGEST_NAME) for each in bars]
    axes.set_yticks(places, names, parse_math=False, usetex=False, fontsize=9)
    axes.set_ylim(len(bars) - 0.45, -0.55)
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(False)


def _draw_maps(figure: SubFigure, matrices: tuple[sp.csr_array, sp.csr_array]) -> None:
    reach = max(6, *(abs(np.log10(abs(matrix.data))).max(initial=0) for matrix in matrices))
    pair = figure.subplots(1, 2)
    for axes, matrix, title in zip(pair, matrices, ("original", "scaled"), strict=True):
        image = _map(axes, matrix, reach)
        axes.set_title(f"The {title} matrix", loc="left", fontsize=10, fontweight="bold")
    bar = figure.colorbar(image, ax=pair, label="coefficient furthest from 1")
    bar.locator, bar.formatter = MaxNLocator(5, integer=True), _powers()


def _powers() -> FuncFormatter:
    return FuncFormatter(lambda power, _: f"1e{power:.0f}" if power else "1")


def _map(axes: Axes, matrix: sp.csr_array, reach: float) -> AxesImage:
    """A cell shows its worst entry, so that one outlier in a million is still seen."""
    m, n = (max(size, 1) for size in matrix.shape)
    high, wide, logs = min(m, CELLS // 3), min(n, CELLS), np.log10(abs(matrix.data))
    cells = entry_rows(matrix) * high // m * wide + matrix.indices.astype(np.int64) * wide // n
    top, bottom = (extreme(cells, logs, high * wide, np.nan) for extreme in (group_max, group_min))
    worst = np.where(abs(top) >= abs(bottom), top, bottom).reshape(high, wide)
    axes.set(xlabel="variable", ylabel="row", facecolor="white")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(4, integer=True))
    extent = (-0.5, n - 0.5, m - 0.5, -0.5)
    return axes.imshow(
        worst,
        COLOURS,
        vmin=-reach,
        vmax=reach,
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )
