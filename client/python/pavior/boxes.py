"""Boxes and points, as NumPy arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def mark_covered(boxes: Floats, points: Floats, chosen: NDArray[np.intp], found: NDArray[np.bool_]) -> None:
    """Halves the points again and again, and keeps for each half only the boxes that meet its hull."""
    if len(chosen) == 0:
        return
    lo, hi = points[chosen].min(axis=0), points[chosen].max(axis=0)
    boxes = boxes[((boxes[..., 0] <= hi) & (lo <= boxes[..., 1])).all(axis=1)]
    if len(chosen) == 1 or len(chosen) * len(boxes) < 10000:
        near = points[chosen, None]
        found[chosen] = ((boxes[..., 0] <= near) & (near <= boxes[..., 1])).all(axis=2).any(axis=1)
        return
    axis = len(chosen).bit_length() % points.shape[1]
    for half in np.array_split(chosen[np.argsort(points[chosen, axis])], 2):
        mark_covered(boxes, points, half, found)
