"""Splits a log into charges, waits and discharges, and numbers its cycles."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from sequencer.record.logs.flow import Span, find_spans, moved_as
from sequencer.record.logs.log import Log

# Chargers break off for a few seconds to read the voltage. Such a pause is part of the charge.
_LONGEST_PAUSE_S = 15.0
_PAUSE_SHARE = 0.34
_INSTANT_S = 0.1
# A step that moves less than this share of the charge of the largest is a pulse.
_PULSE_SHARE = 0.02


@dataclass(frozen=True)
class LogStep:
    rows: Span
    cycle: int | None
    # It began between the row before and its first, and ended between its last and the next.
    start_s: float
    end_s: float


def split_steps(log: Log) -> list[LogStep]:
    spans = _without_instants(log, _without_pauses(log, find_spans(log.time_s, log.current_a)))
    cycles = _inferred_cycles(log, spans)
    # Some test programs loop without advancing the instrument's count.
    if log.cycle and (recorded := len(set(log.cycle))) > 1 and recorded * 2 >= len(set(cycles)):
        spans = _cut_at_cycles(spans, log.cycle)
        cycles = _recorded_cycles(spans, log.cycle)
    changes = [_change_s(log, before, after) for before, after in pairwise(spans)]
    starts_s = [0.0, *(start_s for _, start_s in changes)]
    ends_s = [*(end_s for end_s, _ in changes), log.time_s[-1]]
    return [LogStep(*fields) for fields in zip(spans, cycles, starts_s, ends_s, strict=True)]


def _without_pauses(log: Log, spans: Sequence[Span]) -> list[Span]:
    def length_s(span: Span) -> float:
        return log.time_s[min(span.stop, len(log.time_s) - 1)] - log.time_s[span.start]

    def is_pause(before: Span, rest: Span, after: Span) -> bool:
        if rest.direction or before.direction != after.direction:
            return False
        if log.step and log.step[before.stop - 1] != log.step[after.start]:
            return False
        # In a slow log, a pause that one row happens to catch seems as long as the time between rows.
        brief = length_s(rest) <= _LONGEST_PAUSE_S or rest.stop - rest.start == 1
        own_step = log.step and log.step[rest.start] != log.step[after.start]
        return brief and not own_step and length_s(rest) <= _PAUSE_SHARE * max(map(length_s, (before, after)))

    joined: list[Span] = []
    for span in spans:
        if len(joined) > 1 and is_pause(joined[-2], joined[-1], span):
            joined[-2:] = [span._replace(start=joined[-2].start)]
        else:
            joined.append(span)
    return joined


def _without_instants(log: Log, spans: Sequence[Span]) -> list[Span]:
    """A row or two that catch the current as it is switched are no rest: they go with the step beside them."""
    kept = list(spans)
    for n in reversed(range(len(spans))):
        start, stop, direction = spans[n]
        if direction or stop - start > 2 or len(kept) == 1:
            continue
        is_last = stop == len(log.time_s)
        length_s = log.time_s[stop - is_last] - log.time_s[max(0, start - 1)]
        on_its_way_up = stop == 1 and log.current_a[0] * log.current_a[1] > 0
        if length_s < _INSTANT_S or on_its_way_up:
            if is_last:
                kept[-2:] = [kept[-2]._replace(stop=stop)]
            else:
                kept[n : n + 2] = [kept[n + 1]._replace(start=start)]
    return kept


def _cut_at_cycles(spans: Sequence[Span], cycle: Sequence[int]) -> list[Span]:
    cut: list[Span] = []
    for span in spans:
        inside = range(span.start + 2, span.stop - 1) if span.direction else ()
        edges = [span.start, *(n for n in inside if cycle[n] != cycle[n - 1]), span.stop]
        cut += [Span(start, stop, span.direction) for start, stop in pairwise(edges)]
    return cut


def _recorded_cycles(spans: Sequence[Span], cycle: Sequence[int]) -> list[int | None]:
    """Our cycles count from 1. An instrument's cycle 0 is a whole one, or else what came before the first."""
    numbers = [cycle[(span.start + span.stop) // 2 if span.direction else span.start] for span in spans]
    shift = {1, -1} <= {span.direction for span, number in zip(spans, numbers, strict=True) if number == 0}
    return [number + shift or None for number in numbers]


def _inferred_cycles(log: Log, spans: Sequence[Span]) -> list[int | None]:
    """A cycle begins whenever the current turns back to the log's first direction, for more than a pulse."""
    moved = [moved_as(log.time_s, log.current_a, span) for span in spans]
    least = _PULSE_SHARE * max(moved)
    directions = [span.direction * (size >= least) for span, size in zip(spans, moved, strict=True)]
    first = last = next(filter(None, directions), 0)
    cycles: list[int | None] = []
    number = 1
    for direction in directions:
        number += direction == first != last
        last = direction or last
        cycles.append(number)
    return cycles


def _change_s(log: Log, before: Span, after: Span) -> tuple[float, float]:
    """When one step ended and when the next began. They differ only where the log was stopped between them."""
    last, first = before.stop - 1, after.start
    last_s, first_s = log.time_s[last], log.time_s[first]
    gap_s = first_s - last_s

    def reach_s(span: Span, rows: range) -> float:
        """How long current can have flowed beyond the last row that shows it."""
        inside = [log.time_s[n + 1] - log.time_s[n] for n in rows if span.start <= n < span.stop - 1]
        return 3 * max(inside) if span.direction and any(inside) else gap_s

    back_s, on_s = reach_s(after, range(first, first + 5)), reach_s(before, range(last - 5, last))
    new_step = bool(log.step and log.step[last] != log.step[first])
    own_s, before_s = (log.step_time_s[first], log.step_time_s[last]) if log.step_time_s else (None, None)
    if own_s is not None and own_s <= gap_s + 1e-3 and (new_step or own_s < (before_s or 0)):
        start_s = max(last_s, first_s - own_s)
    else:
        # A cycler logs a row as each step ends; any other logger catches the change half way, on average.
        head_s = gap_s if new_step else gap_s / 2
        start_s = first_s - (head_s if head_s <= back_s else back_s / 3)
    end_s = start_s if start_s - last_s <= on_s else last_s + on_s / 3
    if not before.direction:
        return start_s, start_s
    return end_s, start_s if after.direction else end_s
