"""Made-up nickel charges whose true peak is known. They owe nothing to the product's battery model."""

import math
from dataclasses import dataclass
from random import Random

from sequencer.workflow.rig import Rig
from tests.runs import fed


@dataclass(frozen=True)
class Charge:
    """Voltages are for one cell, but for `step_v`. The clock of `peak_s` runs only at full current."""

    cells: int = 4
    period_s: float = 4.0
    noise_v: float = 0.0005
    step_v: float = 0.001
    start_v: float = 1.36
    peak_s: float = 3600.0
    fall_v_per_min: float = 0.002
    deepest_fall_v: float = 0.03
    after_s: float = 1200.0
    # A stored cell's hump: its height, and when it is highest.
    hump: tuple[float, float] = (0.0, 1.0)
    # Each is from, to, and the share of the current that flows meanwhile.
    changes: tuple[tuple[float, float, float], ...] = ()
    # Every so many seconds, the charger pauses for so many.
    pauses: tuple[float, float] | None = None
    lead_in_s: float = 0.0
    resting_a: float = 0.0
    recovery_s: float = 90.0
    wild_share: float = 0.0
    seed: int = 0

    def share_at(self, time_s):
        if time_s < self.lead_in_s or (self.pauses and -time_s % self.pauses[0] < self.pauses[1]):
            return 0.0
        return next((share for start, end, share in self.changes if start <= time_s < end), 1.0)

    def cell_v(self, charged_s):
        """At full current, once polarised."""
        height_v, at_s = self.hump
        hump_v = height_v * charged_s / at_s * math.exp(1 - charged_s / at_s)
        if charged_s > self.peak_s:
            past_s = charged_s - self.peak_s
            fall_v = self.fall_v_per_min * (math.hypot(past_s, 40) - 40) / 60
            return 1.5 - min(fall_v, self.deepest_fall_v)
        x = charged_s / self.peak_s
        return self.start_v + (1.5 - self.start_v) * (0.35 * x + 0.65 * math.sin(x**6 * math.pi / 2)) + hump_v

    def record(self):
        """The rows, and the time of the true peak."""
        random = Random(self.seed)
        rows, peak_at_s = [], None
        tick_s = min(self.period_s, 1.0 if self.pauses or self.period_s % 2 else 2.0)
        per_row, charged_s, polarised = round(self.period_s / tick_s), 0.0, 1.0
        for tick in range(10**7):
            time_s = tick * tick_s
            share = self.share_at(time_s)
            if charged_s:
                polarised += (share - polarised) * tick_s / self.recovery_s
            charged_s += share * tick_s
            if peak_at_s is None and charged_s >= self.peak_s:
                peak_at_s = time_s
            if peak_at_s is not None and time_s > peak_at_s + self.after_s:
                break
            if tick % per_row == 0:
                cell_v = self.cell_v(charged_s) - 0.06 * (1 - share) - 0.05 * (1 - polarised)
                cell_v += random.gauss(0, self.noise_v) - 0.2 * (random.random() < self.wild_share)
                voltage_v = round(cell_v * self.cells / self.step_v) * self.step_v
                current_a = share * random.gauss(2.0, 0.01) or self.resting_a
                rows.append((time_s, voltage_v, round(current_a, 3)))
        return rows, peak_at_s

    def end(self, keys="delta_v: 5 mV/cell"):
        """What ended it, and how long after the true peak."""
        rows, peak_at_s = self.record()
        rig = Rig(use="replay", cell_range_v=None, voltage_step_v=self.step_v)
        step = fed(f"- {{type: charge, {keys}}}", rows, f"nimh:{self.cells}:8Ah", rig).steps[0]
        return step.end, step.duration_s - peak_at_s
