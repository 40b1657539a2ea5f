"""A time of day, or a date and time, as a user gives it."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from sequencer.workflow.document import Node
from sequencer.workflow.keys import Scope
from sequencer.workflow.problems import InputError, Place


@dataclass(frozen=True)
class ClockTime:
    # Local time, unless it carries an offset.
    when: datetime | time

    def next_unix_s(self, now_unix_s: float) -> float:
        """A date stays as it is, even when past; a time of day is its next occurrence."""
        if isinstance(self.when, datetime):
            return self.when.timestamp()
        today = datetime.fromtimestamp(now_unix_s, self.when.tzinfo).date()
        moments = (datetime.combine(today + timedelta(days), self.when).timestamp() for days in range(3))
        return next(moment for moment in moments if moment > now_unix_s)

    def longest_wait_s(self, now_unix_s: float) -> float:
        return max(self.when.timestamp() - now_unix_s, 0.0) if isinstance(self.when, datetime) else 86400.0

    def __str__(self) -> str:
        return str(self.when)


def parse_clock_time(text: str, place: Place) -> ClockTime:
    padded = re.sub(r"(^|[ T])(\d):", r"\g<1>0\2:", " ".join(text.split()))
    padded = "00:00" if padded == "24:00" else padded
    try:
        if re.match(r"2\d\d\d-\d\d-\d\d", padded):
            return ClockTime(datetime.fromisoformat(padded))
        if re.match(r"\d\d:\d\d", padded):
            return ClockTime(time.fromisoformat(padded))
    except ValueError:
        pass
    raise InputError(
        f'"{text}" is not a time. Write it like 06:30 or 2030-01-31 06:30, on the 24-hour clock.', place
    )


def moment_after(text: str | None, place: Place, after_unix_s: float) -> float | None:
    """When a run is to start or stop, in Unix seconds; None if no time was given."""
    if text is None:
        return None
    unix_s = parse_clock_time(text, place).next_unix_s(after_unix_s)
    if unix_s <= after_unix_s:
        raise InputError(f'"{text}" is in the past, or before the start. Give a later time.', place)
    return unix_s


def read_clock_time(node: Node, scope: Scope) -> ClockTime:
    return parse_clock_time(scope.text(node, "a time"), node.place)
