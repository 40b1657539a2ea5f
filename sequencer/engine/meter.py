"""Ah and Wh, integrated from the readings' own times. An instrument's counters are never used."""

from sequencer.engine.signals import Sample


class Meter:
    def __init__(self, longest_gap_s: float, *, knows_edges: bool = True) -> None:
        self._longest_gap_s, self._knows_edges = longest_gap_s, knows_edges
        self._last: tuple[float, float, float] | None = None

    def interrupt(self) -> None:
        """Nothing is known of what flows from now until the next reading, so nothing is counted."""
        self._last = None

    def add(self, sample: Sample) -> tuple[float, float]:
        """The Ah and Wh since the last reading of the current, by the trapezoid rule. Positive went in."""
        at_s = sample.time_s if sample.current_at_s is None else sample.current_at_s
        current_a = sample.current_a
        power_w = current_a * sample.voltage_v
        last, self._last = self._last, (at_s, current_a, power_w)
        if last is None or not 0 < (span_s := at_s - last[0]) <= self._longest_gap_s:
            return 0.0, 0.0
        if self._knows_edges and last[0] < sample.applied_s < at_s:
            # The old current flowed until the output was switched. A new one ramps up, but "off" is sudden.
            old_s, new_s = sample.applied_s - last[0], at_s - sample.applied_s
            ramp_s = 0.0 if abs(current_a) < 0.05 * abs(last[1]) else new_s / 2
            old_h, new_h = (old_s + ramp_s) / 3600, (new_s - ramp_s) / 3600
            return last[1] * old_h + current_a * new_h, last[2] * old_h + power_w * new_h
        return (current_a + last[1]) * span_s / 7200, (power_w + last[2]) * span_s / 7200
