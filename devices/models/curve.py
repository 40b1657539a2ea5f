"""Curves given as points."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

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


def rounded(points: Points, spacing: float) -> Points:
    """A monotone cubic through the same points, as many short pieces: no corners and no overshoot."""
    if len(points) < 3:
        return points
    chords = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
    inner = (
        2 * left * right / (left + right) if left * right > 0 else 0.0 for left, right in pairwise(chords)
    )
    tangents = [chords[0], *inner, chords[-1]]
    dense = []
    for ((x0, y0), (x1, _)), chord, (start, end) in zip(
        pairwise(points), chords, pairwise(tangents), strict=True
    ):
        pieces = max(1, round((x1 - x0) / spacing))
        for index in range(pieces):
            t = index / pieces
            slope = start + t * (3 * chord - 2 * start - end) + t * t * (start + end - 2 * chord)
            dense.append((x0 + t * (x1 - x0), y0 + t * (x1 - x0) * slope))
    return (*dense, points[-1])
