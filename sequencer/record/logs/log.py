"""A log as it was understood, and what a user can say to settle how it is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

Sign = Literal["charge-positive", "discharge-positive", "unsigned"]
DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class LogOptions:
    """Each is worked out from the file when it is None. docs/logs.md gives the forms of `columns`."""

    columns: str | None = None
    sign: Sign | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    sheet: str | None = None
    # The time between rows, for a log that has no time column.
    interval_s: float | None = None
    # +1 if the caller expects the first current to charge, -1 to discharge. It decides only what the log cannot.
    likely_direction: int = 0


@dataclass(frozen=True)
class Log:
    """The sequences have an entry for each row, and there are at least two rows."""

    # From 0 at the first row; never decreases.
    time_s: Sequence[float]
    voltage_v: Sequence[float]
    # Positive charges the battery.
    current_a: Sequence[float]
    temperature_c: Sequence[float | None] | None = None
    # The time of the first row, in ISO 8601 with the UTC offset.
    started_at: str | None = None
    # Sentences on all that was worked out or mended.
    notes: tuple[str, ...] = ()
    # Those of the notes that put the result in doubt.
    warnings: tuple[str, ...] = ()
    # The instrument's own bookkeeping, where the file has it.
    step: Sequence[str] | None = None
    step_time_s: Sequence[float | None] | None = None
    cycle: Sequence[int] | None = None
    # The charge that it counted between the row before and this one, as a magnitude.
    counted_ah: Sequence[float] | None = None
    # The rows before which logging broke off for a long time while current flowed.
    gaps: frozenset[int] = frozenset()


@dataclass
class Notes:
    """Collects the sentences for `Log.notes` and `Log.warnings`."""

    said: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def say(self, sentence: str) -> None:
        self.said.append(sentence)

    def warn(self, sentence: str) -> None:
        self.said.append(sentence)
        self.warnings.append(sentence)


def name_lines(lines: Sequence[int]) -> str:
    """As in "line 7" or "lines 7, 9, 12 and 40 more"."""
    more = f" and {len(lines) - 5} more" if len(lines) > 5 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"
