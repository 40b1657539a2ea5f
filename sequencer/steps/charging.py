"""What a `charge` is on a supply and on a charger alike: it may end by delta_v, plateau or temperature_rise."""

from collections.abc import Mapping
from typing import Any

from sequencer.engine.signals import Sample
from sequencer.engine.step import Host, Step
from sequencer.engine.termination.peak import PeakTracker
from sequencer.engine.termination.warming import WarmingRate
from sequencer.steps.charge_settings import ChargeSettings
from sequencer.workflow.plan import StepPlan


class Charging(Step[ChargeSettings]):
    TYPE = "charge"
    SETTINGS = ChargeSettings
    DIRECTION = 1
    RESULTS = ("peak_v", "peak_s", "bypasses")

    def __init__(self, plan: StepPlan[ChargeSettings], host: Host, sample: Sample) -> None:
        super().__init__(plan, host, sample)
        self._peak = PeakTracker(self.setup, sample)
        self._warming: WarmingRate | None = None

    def mark_gap(self) -> None:
        """The current begins, or begins again, which leaves a step in the voltage that is no peak."""
        self._peak.interrupt(self.elapsed_s)

    def tune_ends(self, set_a: float | None) -> None:
        """With no `set_a`, the peak is sought at whatever current flows."""
        settings = self.settings
        self._peak.tune(settings.delta_v, settings.plateau_s, settings.hold_off_s, set_a)
        if settings.temperature_rise:
            self._warming = WarmingRate(settings.temperature_rise, self.rig.temperature_step_c or 0.0)

    def end_if_full(self, sample: Sample) -> None:
        """Give it each settled reading while the current flows."""
        settings = self.settings
        if self._warming and settings.temperature_rise and sample.temperature_c is not None:
            rate = self._warming.add(self.elapsed_s, sample.temperature_c)
            if rate is not None and rate >= settings.temperature_rise - 1e-9:
                self.finish("temperature_rise")
                return
        if (settings.delta_v or settings.plateau_s) and (
            end := self._peak.add(self.elapsed_s, sample.voltage_v, sample.current_a)
        ):
            self.finish(end)

    def conclude(self) -> None:
        if peak := self._peak.peak:
            self.details |= {"peak_v": round(peak[0], 6), "peak_s": round(peak[1], 2)}

    def save(self) -> dict[str, Any]:
        return {"peak": self._peak.save()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._peak.restore(saved["peak"])
