"""Which way a log's current flows. A battery's voltage goes up with a charge and down with a discharge."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import median

from sequencer.record.logs.flow import Span, find_spans
from sequencer.record.logs.log import Notes, Sign
from sequencer.record.logs.names import fold
from sequencer.workflow.problems import InputError, Place

_REMEDY = "Say which with --sign charge-positive or --sign discharge-positive."
_AS_EXPECTED = "as the workflow suggests; the voltage does not show it"
_MODE_WORDS = (
    (-1, re.compile(r"^d(c[cvpr])?$|disch|dchg|dch$|dsch|dsg|^dis$|entlad|decharg|放电")),
    (1, re.compile(r"^c(c[cv])?$(?<!^cc)|charg|chg|chrg|^cha$|laden|充电")),
)
# As shares of the battery's voltage: the least change that means anything, the least fall that shows a
# discharge, more than a full nickel cell falls on charge, and a swing that only a change of direction makes.
_LEAST_SHARE = 0.001
_FALL_SHARE = 0.005
_PAST_PEAK_SHARE = 0.04
_SWING_SHARE = 0.1
_BRIEF_PAUSE_S = 15.0
_FEWEST_ROWS_IN_A_LEG = 8


def mode_direction(text: str) -> int:
    """+1 or -1 for an instrument's word for a charge or a discharge; 0 for any other."""
    return next((direction for direction, words in _MODE_WORDS if words.search(fold(text))), 0)


@dataclass(frozen=True)
class Readings:
    time_s: Sequence[float]
    voltage_v: Sequence[float]
    current_a: Sequence[float]
    # The direction that the instrument's own columns give each row, or 0.
    mode: Sequence[int] | None
    likely_direction: int
    place: Callable[[int], Place]

    @cached_property
    def level_v(self) -> float:
        return median(self.voltage_v)

    @cached_property
    def least_v(self) -> float:
        """The smallest change of voltage that is not noise."""
        bends = [
            abs(a - 2 * b + c)
            for a, b, c in zip(*(self.voltage_v[n : 5000 + n] for n in range(3)), strict=False)
        ]
        return max(_LEAST_SHARE * self.level_v, 2 * median(bends) if len(bends) > 10 else 0)


def signed_current(log: Readings, sign: Sign | None, usual: int, notes: Notes) -> Sequence[float]:
    """The currents, positive for a charge. `usual` is what the header implies that a positive one does, or 0."""
    if sign in ("charge-positive", "discharge-positive"):
        return _oriented(log, 1 if sign == "charge-positive" else -1, "as --sign says", notes)
    sizes_a = [abs(amps) for amps in log.current_a] if sign == "unsigned" else log.current_a
    flowing = [span for span in find_spans(log.time_s, sizes_a) if span.direction]
    if not flowing:
        notes.say("No current flows in this log.")
        return log.current_a
    one_sign = len({span.direction for span in flowing}) == 1
    if one_sign and (by_mode := _by_mode(log, flowing)):
        parts, reason = by_mode, "to judge by the instrument's mode or counters"
    elif one_sign:
        parts, reason = _by_voltage(log, flowing), "to judge by the voltage"
    else:
        return _oriented(log, *_polarity(log, flowing, usual), notes)
    written = flowing[0].direction
    found = {part.direction for part in parts} - {0}
    if len(found) == 2 and usual != 1:
        notes.say(f"The current has no sign in this log: each step's direction was worked out, {reason}.")
        return _unsigned(log, parts)
    if len(found) == 1:
        return _oriented(log, found.pop() * written, reason, notes)
    if log.likely_direction and not usual and written > 0:
        return _oriented(log, log.likely_direction, _AS_EXPECTED, notes)
    if usual or written < 0:
        return _oriented(
            log, usual or 1, "as is usual for such a column; the voltage does not show it", notes
        )
    raise InputError(
        f"the voltage moves too little to show whether this current charges or discharges. {_REMEDY}",
        log.place(flowing[0].start),
    )


def _oriented(log: Readings, polarity: int, reason: str, notes: Notes) -> Sequence[float]:
    if polarity > 0:
        notes.say(f"Sign: positive current is a charge in this log, {reason}.")
        return log.current_a
    notes.say(f"Sign: positive current is a discharge in this log, {reason}, so the sign was reversed.")
    return [0.0 - amps for amps in log.current_a]


def _polarity(log: Readings, flowing: Sequence[Span], usual: int) -> tuple[int, str]:
    """For a log with currents of both signs."""
    if log.mode:
        votes = [log.mode[(span.start + span.stop) // 2] * span.direction for span in flowing]
        if {1, -1} <= set(log.mode) and abs(sum(votes)) > 0.8 * sum(map(abs, votes)):
            return (1 if sum(votes) > 0 else -1), "to judge by the instrument's mode or counters"
    votes = [_direction(log, span) * span.direction for span in flowing]
    if abs(sum(votes)) > sum(map(abs, votes)) / 3:
        return (1 if sum(votes) > 0 else -1), "to judge by the voltage"
    if usual:
        return usual, "as is usual for such a column; the voltage does not show it"
    if log.likely_direction:
        return log.likely_direction * flowing[0].direction, _AS_EXPECTED
    raise InputError(
        f"the voltage does not show which sign of the current is a charge. {_REMEDY}",
        log.place(flowing[0].start),
    )


def _by_mode(log: Readings, flowing: Sequence[Span]) -> list[Span]:
    """Nothing, unless the mode names a direction in each span and the voltage does not say otherwise."""
    parts: list[Span] = []
    for span in flowing if log.mode else ():
        modes = (log.mode or ())[span.start : span.stop]
        direction, start = next(filter(None, modes), 0), span.start
        if not direction:
            return []
        for n, mode in enumerate(modes, span.start):
            if mode and mode != direction:
                parts.append(Span(start, n, direction))
                direction, start = mode, n
        parts.append(Span(start, span.stop, direction))
    # A column may name the program ("Discharge-charge") rather than what it is doing.
    if len({part.direction for part in parts}) == 1 and any(
        part.direction == -parts[0].direction for part in _by_voltage(log, flowing)
    ):
        return []
    return parts


def _by_voltage(log: Readings, flowing: Sequence[Span]) -> list[Span]:
    """The spans with the direction that the voltage shows, or 0, split where it turns round with no rest."""
    parts: list[Span] = []
    heading = 0
    for span in flowing:
        if turns := _turns(log, span):
            legs = [Span(start, stop, 0) for start, stop in pairwise([span.start, *turns, span.stop])]
            parts += [leg._replace(direction=_trend(log, leg)) for leg in legs]
        else:
            direction = _direction(log, span)
            if direction == -heading != 0 and not _has_turned(log, parts[-1], span, direction):
                direction = 0
            parts.append(span._replace(direction=direction))
        heading = parts[-1].direction or heading
    return parts


def _has_turned(log: Readings, before: Span, span: Span, direction: int) -> bool:
    """Soon after a stronger current the voltage is still relaxing, which looks like a change of direction."""
    paused_s = log.time_s[span.start] - log.time_s[before.stop - 1]
    middle = (span.start + span.stop) // 2
    late_v = _change_v(log, Span(middle, span.stop, 0))
    if direction * late_v < -log.least_v:
        return False
    return (
        paused_s > _BRIEF_PAUSE_S
        or direction * _answer_at_end_v(log, span) > 2 * log.least_v
        or direction * late_v > _FALL_SHARE * log.level_v
    )


def _unsigned(log: Readings, parts: Sequence[Span]) -> list[float]:
    current_a = list(log.current_a)
    direction, last = 0, 0
    for part in parts:
        carries_on = direction and log.time_s[part.start] - log.time_s[last] <= _BRIEF_PAUSE_S
        if not part.direction and not carries_on and part.stop - part.start > 3:
            raise InputError(
                "the current has no sign, and the voltage does not show whether this step charges or "
                "discharges. Name a column that says so, as in --columns mode=4, or give --sign.",
                log.place(part.start),
            )
        direction, last = part.direction or direction or 1, part.stop - 1
        current_a[part.start : part.stop] = [direction * abs(a) for a in current_a[part.start : part.stop]]
    return current_a


def _answer_at_start_v(log: Readings, span: Span) -> float:
    inside = span.start + min(2, (span.stop - 1 - span.start) // 2)
    return _answer_v(log, inside, span.start - 1, span.start - 2)


def _answer_at_end_v(log: Readings, span: Span) -> float:
    return _answer_v(log, max(span.start, span.stop - 2), span.stop, span.stop + 1)


def _answer_v(log: Readings, inside: int, next_to: int, further: int) -> float:
    """What switching the current on does to the voltage, or 0 if the log does not show it."""
    volts, amps = log.voltage_v, log.current_a
    if not 0 <= next_to < len(volts):
        return 0.0
    # Voltage and current are not read at one instant, so the edge is measured from a row or two away.
    still_off = 0 <= further < len(volts) and abs(amps[further]) < abs(amps[inside]) / 10
    answer_v = volts[inside] - volts[further if still_off else next_to]
    # A leap from nothing is the battery being connected.
    return answer_v if abs(answer_v) < log.level_v / 2 else 0.0


def _direction(log: Readings, span: Span) -> int:
    """+1 if the voltage shows a charge, -1 a discharge, 0 if it shows neither."""
    answer_v = _answer_at_start_v(log, span) + _answer_at_end_v(log, span)
    change_v = _change_v(log, span)
    if abs(change_v) > _SWING_SHARE * log.level_v and abs(change_v) > abs(answer_v):
        return 1 if change_v > 0 else -1
    if abs(answer_v) > 2 * log.least_v:
        return 1 if answer_v > 0 else -1
    return _answer_to_steps(log, span) or _trend(log, span)


def _answer_to_steps(log: Readings, span: Span) -> int:
    """From how the voltage follows changes of the current within the span."""
    volts, amps = log.voltage_v, log.current_a
    large_a = max(map(abs, amps[span.start : span.stop])) / 5
    votes = [
        1 if (volts[n + 1] - volts[n - 1]) * step_a > 0 else -1
        for n in range(span.start + 1, span.stop - 1)
        if abs(abs(amps[n]) - abs(amps[n - 1])) > large_a
        and abs(step_a := abs(amps[n + 1]) - abs(amps[n - 1])) > large_a
        and 2 * log.least_v < abs(volts[n + 1] - volts[n - 1]) < log.level_v / 2
    ]
    return (1 if sum(votes) > 0 else -1) if abs(sum(votes)) > 0.6 * len(votes) else 0


def _ends_v(log: Readings, span: Span) -> tuple[float, float]:
    count = max(1, min(5, (span.stop - span.start) // 6))
    volts = log.voltage_v
    return median(volts[span.start : span.start + count]), median(volts[span.stop - count : span.stop])


def _change_v(log: Readings, span: Span) -> float:
    first_v, last_v = _ends_v(log, span)
    return last_v - first_v


def _trend(log: Readings, span: Span) -> int:
    first_v, last_v = _ends_v(log, span)
    if last_v - first_v > log.least_v:
        return 1
    volts = log.voltage_v[span.start : span.stop]
    blocks_v = [median(volts[n : n + 5]) for n in range(0, len(volts) - 4, 5)] or [first_v]
    peak_v = max(blocks_v)
    # A nickel pack that was nearly full rises to its peak, and may then fall to below where it began.
    most_fall = _SWING_SHARE if blocks_v.index(peak_v) > len(blocks_v) / 4 else _PAST_PEAK_SHARE
    if peak_v - first_v > 2 * log.least_v and peak_v - last_v < most_fall * log.level_v:
        return 1
    least_fall = _PAST_PEAK_SHARE if log.likely_direction > 0 else _FALL_SHARE
    return -1 if first_v - last_v > max(2 * log.least_v, least_fall * log.level_v) else 0


def _turns(log: Readings, span: Span) -> list[int]:
    """The rows at which a charge gives way to a discharge, or the reverse, with no rest and no change of sign."""
    volts, swing_v = log.voltage_v, _SWING_SHARE * log.level_v
    if span.stop - span.start < 2 * _FEWEST_ROWS_IN_A_LEG:
        return []
    turns: list[int] = []
    heading, extreme = 0, span.start + 3
    extreme_v = median(volts[extreme - 2 : extreme + 3])
    for n in range(extreme, span.stop - 3):
        now_v = sorted(volts[n - 2 : n + 3])[2]
        away_v = now_v - extreme_v
        if heading * away_v > 0:
            extreme, extreme_v = n, now_v
        elif abs(away_v) > swing_v:
            if heading:
                turns.append(
                    max(range(extreme - 2, n + 1), key=lambda k: heading * (volts[k - 1] - volts[k]))
                )
            heading, extreme, extreme_v = (1 if away_v > 0 else -1), n, now_v
    # A jump that comes with a change of current, and goes no further, is the battery's resistance.
    legs = [Span(start, stop, 0) for start, stop in pairwise([span.start, *turns, span.stop])]
    if not turns or any(
        leg.stop - leg.start < _FEWEST_ROWS_IN_A_LEG or abs(_steady_change_v(log, leg)) < swing_v * 0.7
        for leg in legs
    ):
        return []
    return turns


def _steady_change_v(log: Readings, span: Span) -> float:
    """The change of voltage, without the settling at the start and the jumps where the current changes."""
    volts, amps = log.voltage_v, log.current_a
    rows = range(span.start + 1 + (span.stop - span.start) // 20, span.stop)
    return sum(volts[n] - volts[n - 1] for n in rows if abs(amps[n] - amps[n - 1]) <= 0.1 * abs(amps[n]))
