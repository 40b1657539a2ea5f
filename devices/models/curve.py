"""Curves given as points."""

from bisect import bisect_right
from collections.abc import Sequence

Points = Sequence[tuple[float, float]]


def interpolate(points: Points, x: float) -> float:
    """Straight lines between points that are sorted by x, and level beyond the first and the last."""
    index = bisect_right(points, (x, float("inf")))
    if index == 0:
        return points[0][1]
    if index == len(points):
        return points[-1][1]
    (x0, y0), (x1, y1) = points[index - 1], points[index]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
