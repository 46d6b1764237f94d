"""The corner plot, with matplotlib."""

import itertools
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from .boxes import Floats

try:
    from matplotlib import pyplot
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
except ImportError as error:
    raise ImportError("plot() needs matplotlib: pip install matplotlib") from error

PIXELS = 300
COLOURS = {"proved not to fit": "white", "undecided": "#f2b45a", "proved to fit": "#0b4f8a"}


def edges_of(lo: float, hi: float, logarithmic: bool) -> Floats:
    if logarithmic:
        return np.asarray(np.exp(edges_of(np.log(lo), np.log(hi), False)))
    margin = 0.06 * (hi - lo) or 0.1 * abs(lo) or 1
    return np.linspace(lo - margin, hi + margin, PIXELS + 1)


def shadow(x: Floats, y: Floats, x_edges: Floats, y_edges: Floats) -> NDArray[np.bool_]:
    """The pixels that some rectangle touches."""
    columns, rows = np.searchsorted(x_edges, x), np.searchsorted(y_edges, y)
    columns[:, 0] -= 1
    rows[:, 0] -= 1
    counts = np.zeros((PIXELS + 2, PIXELS + 2), dtype=int)
    for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
        np.add.at(counts, (rows[:, i], columns[:, j]), 1 if i == j else -1)
    return np.asarray(counts.cumsum(axis=0).cumsum(axis=1)[:PIXELS, :PIXELS] > 0)


def corner_plot(
    hull: Mapping[str, tuple[float, float]], log_scale: Collection[str], inner: Floats, outer: Floats
) -> Figure:
    names = list(hull)
    scales = ["log" if name in log_scale else "linear" for name in names]
    edges = [edges_of(*hull[name], scale == "log") for name, scale in zip(names, scales, strict=True)]
    size = max(len(names) - 1, 1)
    figure = pyplot.figure(figsize=(2 + 2.6 * size, 2.4 + 2.6 * size), layout="constrained")
    for x, y in list(itertools.combinations(range(len(names)), 2)) or [(0, 0)]:
        axes = figure.add_subplot(size, size, max(y - 1, 0) * size + x + 1)
        layers = [shadow(boxes[:, x], boxes[:, y], edges[x], edges[y]) for boxes in (outer, inner)]
        if x == y:
            layers = [np.broadcast_to(layer.any(axis=0), layer.shape) for layer in layers]
            axes.yaxis.set_visible(False)
        colours = ListedColormap(list(COLOURS.values()))
        axes.pcolormesh(edges[x], edges[y], np.sum(layers, axis=0), cmap=colours, vmin=0, vmax=2, rasterized=True)
        axes.set(xscale=scales[x], yscale=scales[y], xlabel=names[x], ylabel=names[y])
        axes.label_outer()
    keys = [Patch(facecolor=colour, edgecolor="grey", label=label) for label, colour in COLOURS.items()]
    figure.axes[0].legend(handles=keys[::-1], loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return figure
