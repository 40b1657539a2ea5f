"""What the engine has to record, kept until whoever feeds it takes it away."""

from collections import Counter
from typing import NamedTuple

from sequencer.engine.results import Event, Row, StepResult

# Noise around a threshold can cross it hundreds of times. The samples show them all.
_MOST_OF_A_KIND = 20
_REPETITIVE = ("wild_reading", "impossible_reading")


class Batch(NamedTuple):
    rows: list[Row]
    events: list[Event]
    steps: list[StepResult]


class Journal:
    def __init__(self, period_s: float = 0.0) -> None:
        """Rows are kept at most once a period, but for those that matter; 0 keeps every reading."""
        self._period_s = period_s
        self.rows: list[Row] = []
        self.events: list[Event] = []
        self.steps: list[StepResult] = []
        self._kept: Row | None = None
        self._dropped: Row | None = None
        self._due_s = 0.0
        self._told: Counter[tuple[int | None, str]] = Counter()

    def add_row(self, row: Row, matters: bool) -> None:
        kept = self._kept
        if self._period_s and kept and row.time_s < self._due_s - 1e-6:
            jumps = (
                abs(row.voltage_v - kept.voltage_v) > 0.02 * abs(kept.voltage_v) + 0.01
                or abs(row.current_a - kept.current_a) > 0.1 * abs(kept.current_a) + 0.05
            )
            if not (matters or jumps or row.step != kept.step):
                self._dropped = row
                return
            self.keep_last()
        elif self._period_s:
            self._due_s = max(self._due_s + self._period_s, row.time_s + self._period_s / 2)
        self._kept, self._dropped = row, None
        self.rows.append(row)

    def keep_last(self) -> None:
        """The reading before an edge belongs in the record too."""
        if self._dropped:
            self.rows.append(self._dropped)
            self._dropped = None

    def add_event(self, event: Event) -> None:
        if event.kind in _REPETITIVE:
            self._told[event.step, event.kind] += 1
            if self._told[event.step, event.kind] > _MOST_OF_A_KIND:
                return
        elif event.kind == "step_started":
            self._told.clear()
        self.events.append(event)

    def take(self) -> Batch:
        batch = Batch(self.rows, self.events, self.steps)
        self.rows, self.events, self.steps = [], [], []
        return batch
