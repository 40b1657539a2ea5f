"""The figures of a solar panel's I-V curve, for a live sweep and for an imported one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import StatisticsError, fmean, linear_regression

# A voltage and the current that the panel gives at it, positive.
Point = tuple[float, float]

# Within this share of an axis, a curve is as good as straight, even one that shade has given steps.
_STRAIGHT_SHARE = 0.1
# Nearer to an axis than this, a point is on it.
_ON_AXIS_SHARE = 0.005


@dataclass(frozen=True)
class IvFigures:
    voc_v: float
    isc_a: float
    pmp_w: float
    vmp_v: float
    imp_a: float
    fill_factor: float


def analyse(points: Iterable[Point]) -> IvFigures:
    """The points may come in any order. A curve with no power, or no points, has a fill factor of 0."""
    curve = sorted(points)
    if not curve:
        return IvFigures(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    # The best reading of all: a shaded panel has several peaks, and a fit would round off the sharp ones.
    vmp_v, imp_a = max(curve, key=lambda point: max(point[0], 0.0) * point[1])
    if vmp_v <= 0 or imp_a <= 0:
        return IvFigures(max(curve[-1][0], 0.0), max(curve[0][1], 0.0), 0.0, 0.0, 0.0, 0.0)
    voc_v = max(_open_circuit_v(curve, vmp_v), vmp_v)
    isc_a = max(_short_circuit_a(curve, voc_v, vmp_v), imp_a)
    return IvFigures(voc_v, isc_a, vmp_v * imp_a, vmp_v, imp_a, vmp_v * imp_a / (voc_v * isc_a))


def _short_circuit_a(curve: Sequence[Point], voc_v: float, vmp_v: float) -> float:
    """A load cannot pull a panel down to 0 V, so the flat part of the curve is carried on to there."""
    if on_axis := [a for v, a in curve if abs(v) <= _ON_AXIS_SHARE * voc_v]:
        return fmean(on_axis)
    nearest = sorted(curve, key=lambda point: abs(point[0]))
    # The further there is to go, the longer the stretch that must give the slope.
    reach_v = abs(nearest[0][0]) + max(abs(nearest[0][0]), _STRAIGHT_SHARE * voc_v)
    flat = [(v, a) for n, (v, a) in enumerate(nearest) if (n < 2 or abs(v) <= reach_v) and v <= 0.8 * vmp_v]
    try:
        slope, intercept = linear_regression([v for v, _ in flat], [a for _, a in flat])
    except StatisticsError:
        return nearest[0][1]
    # A panel's current cannot rise with its voltage: such a slope is noise.
    return intercept if slope < 0 else fmean(a for _, a in flat)


def _open_circuit_v(curve: Sequence[Point], vmp_v: float) -> float:
    most_a = max(a for _, a in curve)
    falling = [(v, a) for v, a in curve if v >= vmp_v]
    before = falling[0]
    for v, a in falling:
        if a <= 0:
            return before[0] + (v - before[0]) * before[1] / (before[1] - a)
        before = (v, a)
    last_v, last_a = before
    higher = [(v, a) for v, a in falling if a >= last_a + _STRAIGHT_SHARE / 2 * most_a]
    # A sweep that stopped on the knee says too little about where the curve ends.
    if not higher or not _ON_AXIS_SHARE * most_a < last_a < most_a / 2:
        return last_v
    v, a = higher[-1]
    return last_v + (last_v - v) * last_a / (a - last_a)
