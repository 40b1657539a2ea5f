"""Where current flows in a log, as against where the meter only shows noise or an offset around 0 A."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

# As shares of the log's highest current: below the first is always rest; below the second may be an offset.
_FLOOR_SHARE = 0.0005
_OFFSET_SHARE = 0.015
_MOST_NOISE_SHARE = 0.1
# No offset moves this share of the charge of the log's largest step.
_REAL_CHARGE_SHARE = 0.03
_STEADY_ROWS = 10
_SHORTEST_GAP_S = 60.0


class Span(NamedTuple):
    """Rows `start` to `stop - 1`, whose current has the sign `direction`, or is none."""

    start: int
    stop: int
    direction: int


def find_spans(time_s: Sequence[float], current_a: Sequence[float]) -> list[Span]:
    """They cover every row, and neighbours differ in direction."""
    peak_a = _peak_a(current_a)
    noise_a = max(_noise_a(current_a, peak_a), min(_FLOOR_SHARE * peak_a, 0.02))
    # Each row's sign, doubled where the current is beyond doubt or has tapered smoothly from there.
    grades: list[int] = []
    before_a, grade = 0.0, 0
    for amps in current_a:
        size_a, sign = abs(amps), (amps > 0) - (amps < 0)
        tapers = grade == 2 * sign and size_a >= before_a / 2
        grade = 0 if size_a <= noise_a else 2 * sign if tapers or size_a > _OFFSET_SHARE * peak_a else sign
        grades.append(grade)
        before_a = size_a
    graded = runs(grades)

    most_as = max(moved_as(time_s, current_a, span) for span in graded)
    resting = [amps for amps, grade in zip(current_a, grades, strict=True) if not grade]
    reads_true_zero = len(resting) >= 3 and resting.count(0.0) > 0.95 * len(resting)
    directions: list[int] = []
    for span in graded:
        size_a, count = max(map(abs, current_a[span.start : span.stop])), span.stop - span.start
        if abs(span.direction) == 2:
            real = count > 2 or size_a > 2 * noise_a
        else:
            clear_of_zero = reads_true_zero and size_a > 4 * noise_a
            moves_charge = moved_as(time_s, current_a, span) > _REAL_CHARGE_SHARE * most_as
            real = count >= _STEADY_ROWS and (clear_of_zero or moves_charge)
        directions += [max(-1, min(1, span.direction)) * real] * count
    return runs(directions)


def moved_as(time_s: Sequence[float], current_a: Sequence[float], span: Span) -> float:
    """Roughly the charge that moved, in ampere-seconds."""
    return sum(abs(current_a[n]) * (time_s[n] - time_s[n - 1]) for n in range(span.start + 1, span.stop))


def find_gaps(time_s: Sequence[float], current_a: Sequence[float]) -> frozenset[int]:
    """The rows that come far later than those around them would suggest, with current flowing on both sides."""
    waits_s = [b - a for a, b in pairwise(time_s)]
    least_a = _OFFSET_SHARE * _peak_a(current_a)
    return frozenset(
        n + 1
        for n, wait_s in enumerate(waits_s)
        if wait_s > _SHORTEST_GAP_S
        and wait_s > 20 * max([*waits_s[max(0, n - 5) : n], *waits_s[n + 1 : n + 6]], default=wait_s)
        and min(abs(current_a[n]), abs(current_a[n + 1])) > least_a
        and current_a[n] * current_a[n + 1] > 0
    )


def runs(directions: Sequence[int]) -> list[Span]:
    spans: list[Span] = []
    for direction, same in groupby(directions):
        start = spans[-1].stop if spans else 0
        spans.append(Span(start, start + sum(1 for _ in same), direction))
    return spans


def _peak_a(current_a: Sequence[float]) -> float:
    """The highest current that two rows running reach, so that one wild reading does not set the scale."""
    held = max(map(min, map(abs, current_a), map(abs, current_a[1:])), default=0.0)
    return held or max(map(abs, current_a))


def _noise_a(current_a: Sequence[float], peak_a: float) -> float:
    """Noise gives itself away by changing sign, or coming and going, from row to row."""
    spans = runs([(amps > 0) - (amps < 0) for amps in current_a])
    brief = [span for span in spans[1:-1] if span.direction and span.stop - span.start <= 3]
    if len(brief) < 3:
        return 0.0
    if (
        peak_a <= 0.05
        and len(brief) > len(current_a) / 10
        and all(s.stop - s.start < 30 for s in spans if s.direction)
    ):
        # A log of nothing but rest.
        return max(map(abs, current_a))
    sizes = sorted(
        size_a
        for span in brief
        if (size_a := max(map(abs, current_a[span.start : span.stop]))) < _MOST_NOISE_SHARE * peak_a
    )
    return min(1.8 * sizes[len(sizes) * 9 // 10], _MOST_NOISE_SHARE * peak_a) if len(sizes) >= 3 else 0.0
