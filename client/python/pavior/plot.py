"""The corner plot, with matplotlib."""

import itertools
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .boxes import Floats

try:
    from matplotlib import pyplot
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
except ImportError as error:
    raise ImportError("plot() needs matplotlib: pip install matplotlib") from error

PIXELS = 300
COLOURS = {"proved not to fit": "white", "undecided": "#f2b45a", "proved to fit": "#0b4f8a"}
PALE, BEST = "#fbe8c8", "#c4007a"  # what is undecided, behind dots; the best fit


def edges_of(lo: float, hi: float, logarithmic: bool) -> Floats:
    if logarithmic:
        return np.asarray(np.exp(edges_of(np.log(lo), np.log(hi), False)))
    margin = 0.06 * (hi - lo) or 0.1 * abs(lo) or 1
    return np.linspace(lo - margin, hi + margin, PIXELS + 1)


def shadow(x: Floats, y: Floats, x_edges: Floats, y_edges: Floats) -> NDArray[np.bool_]:
    """The pixels that some rectangle touches."""
    columns, rows = np.searchsorted(x_edges, x), np.searchsorted(y_edges, y)
    for pixels in (columns, rows):
        pixels[:, 0] = np.maximum(pixels[:, 0] - 1, 0)
    counts = np.zeros((PIXELS + 2, PIXELS + 2), dtype=int)
    for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
        np.add.at(counts, (rows[:, i], columns[:, j]), 1 if i == j else -1)
    return np.asarray(counts.cumsum(axis=0).cumsum(axis=1)[:PIXELS, :PIXELS] > 0)


def corner_plot(
    hull: Mapping[str, tuple[float, float]],
    log_scale: Collection[str],
    inner: Floats,
    outer: Floats,
    fits: Floats | None,
    best: Sequence[float] | None,
) -> Figure:
    names = list(hull)
    palette = COLOURS if fits is None else COLOURS | {"undecided": PALE}
    scales = ["log" if name in log_scale else "linear" for name in names]
    edges = [edges_of(*hull[name], scale == "log") for name, scale in zip(names, scales, strict=True)]
    lo, hi = np.array([axis[[0, -1]] for axis in edges]).T
    outer = outer[((outer[..., 0] <= hi) & (lo <= outer[..., 1])).all(axis=1)]
    size = max(len(names) - 1, 1)
    figure = pyplot.figure(figsize=(2 + 2.6 * size, 2.4 + 2.6 * size), layout="constrained")
    for x, y in list(itertools.combinations(range(len(names)), 2)) or [(0, 0)]:
        axes = figure.add_subplot(size, size, max(y - 1, 0) * size + x + 1)
        layers = [shadow(boxes[:, x], boxes[:, y], edges[x], edges[y]) for boxes in (outer, inner)]
        if x == y:
            layers = [np.broadcast_to(layer.any(axis=0), layer.shape) for layer in layers]
            axes.yaxis.set_visible(False)
        colours = ListedColormap(list(palette.values()))
        axes.pcolormesh(edges[x], edges[y], np.sum(layers, axis=0), cmap=colours, vmin=0, vmax=2, rasterized=True)
        middle = edges[y][PIXELS // 2]
        if fits is not None:
            heights = fits[:, y] if x != y else np.full(len(fits), middle)
            axes.plot(fits[:, x], heights, ".", markersize=2.5, color=palette["proved to fit"], rasterized=True)
        if best is not None:
            axes.plot(best[x], best[y] if x != y else middle, "o", color=BEST, markeredgecolor="white")
        axes.set(xlim=edges[x][[0, -1]], ylim=edges[y][[0, -1]])
        axes.set(xscale=scales[x], yscale=scales[y], xlabel=names[x], ylabel=names[y])
        axes.label_outer()
    keys: list[Patch | Line2D] = [
        Patch(facecolor=colour, edgecolor="grey", label=label) for label, colour in palette.items()
    ]
    if best is not None:
        keys.append(Line2D([], [], linestyle="", marker="o", color=BEST, label="best found"))
    figure.axes[0].legend(handles=keys[::-1], loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return figure
