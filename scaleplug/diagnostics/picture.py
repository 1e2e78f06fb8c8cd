"""The magnitudes of a matrix before and after scaling, as two maps and a histogram."""

import os
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, entry_rows, group_max, group_min
from scaleplug.errors import OptionError
from scaleplug.formats.output import whole_file

try:
    from matplotlib.axes import Axes
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage
    from matplotlib.ticker import FuncFormatter, MaxNLocator
except ImportError as error:
    raise OptionError("A picture needs matplotlib: install scaleplug's `plot` extra.") from error

CELLS = 120
COLOURS = LinearSegmentedColormap.from_list("sizes", ["blue", "mediumseagreen", "red"])
# As log10: the span of 1e6 that is safe, and where HiGHS drops and refuses entries.
SAFE, DROPPED, REFUSED = 3, -9, 15


def draw(
    original: sp.csr_array, scaled: sp.csr_array, path: str | os.PathLike[str] | None
) -> Figure:
    # No pyplot, which would choose a window system and keep the figure alive.
    figure = Figure(figsize=(9, 6.5), dpi=110, layout="constrained")
    axes = figure.subplot_mosaic("ab;hh", height_ratios=[3, 2])
    before, after = np.log10(abs(original.data)), np.log10(abs(scaled.data))
    reach = max(2 * SAFE, abs(before).max(initial=0), abs(after).max(initial=0))
    _map(axes["a"], original, before, reach, "original")
    image = _map(axes["b"], scaled, after, reach, "scaled")
    bar = figure.colorbar(image, ax=[axes["a"], axes["b"]], label="entry furthest from 1")
    bar.locator, bar.formatter = MaxNLocator(integer=True), _powers()
    _histogram(axes["h"], before, after, reach)
    if path is not None:
        kind = Path(path).suffix.lstrip(".").lower() or "png"
        if kind not in (known := figure.canvas.get_supported_filetypes()):
            raise OptionError(f"Unknown picture type {kind!r}. Use one of: {', '.join(known)}.")
        with whole_file(Path(path)) as file:
            figure.savefig(file, format=kind)
    return figure


def _powers() -> FuncFormatter:
    return FuncFormatter(lambda power, _: f"1e{power:.0f}" if power else "1")


def _map(axes: Axes, matrix: sp.csr_array, logs: Floats, reach: float, title: str) -> AxesImage:
    """A cell shows its worst entry, so that one outlier in a million is still seen."""
    m, n = (max(size, 1) for size in matrix.shape)
    high, wide = min(m, CELLS), min(n, CELLS)
    cells = entry_rows(matrix) * high // m * wide + matrix.indices.astype(np.int64) * wide // n
    top, bottom = (extreme(cells, logs, high * wide, np.nan) for extreme in (group_max, group_min))
    worst = np.where(abs(top) >= abs(bottom), top, bottom).reshape(high, wide)
    axes.set(title=title, xlabel="variable", ylabel="row", facecolor="white")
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


def _histogram(axes: Axes, before: Floats, after: Floats, reach: float) -> None:
    edges = np.arange(-np.ceil(reach) - 0.75, np.ceil(reach) + 1, 0.5)
    axes.axvspan(-SAFE, SAFE, color="tab:green", alpha=0.12, label="safe band")
    for logs, label, colour in (before, "original", "tab:orange"), (after, "scaled", "tab:green"):
        counts = np.histogram(logs, edges)[0]
        axes.stairs(counts, edges, fill=True, alpha=0.55, color=colour, label=label)
    for limit, label, style in (DROPPED, "HiGHS drops", ":"), (REFUSED, "HiGHS refuses", "--"):
        if abs(limit) <= reach + 1:
            axes.axvline(limit, color="black", linestyle=style, label=label)
    axes.set_ylim(0.5, 3 * max(before.size, 1))
    axes.set(yscale="log", xlabel="magnitude of entry", ylabel="entries")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter(_powers())
    axes.legend(loc="upper right")
