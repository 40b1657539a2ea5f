"""The ends of a charge that come from the shape of its curves: delta_v, plateau and temperature_rise."""

from collections.abc import Mapping
from typing import Any

from sequencer.engine.signals import Sample
from sequencer.engine.termination.peak import PeakTracker
from sequencer.engine.termination.warming import WarmingRate
from sequencer.steps.charge_settings import ChargeSettings
from sequencer.workflow.plan import Setup


class NickelEnds:
    def __init__(self, setup: Setup, sample: Sample) -> None:
        self._peak = PeakTracker(setup, sample)
        self._step_c = setup.rig.temperature_step_c or 0.0
        self._settings = ChargeSettings()
        self._warming: WarmingRate | None = None

    def interrupt(self, elapsed_s: float) -> None:
        self._peak.interrupt(elapsed_s)

    def tune(self, settings: ChargeSettings, set_a: float | None) -> None:
        self._settings = settings
        self._peak.tune(settings.delta_v, settings.plateau_s, settings.hold_off_s, set_a)
        if settings.temperature_rise:
            self._warming = WarmingRate(settings.temperature_rise, self._step_c)

    def add(self, elapsed_s: float, sample: Sample) -> str | None:
        """The key that ends the charge, once one does."""
        settings = self._settings
        if self._warming and settings.temperature_rise and sample.temperature_c is not None:
            rate = self._warming.add(elapsed_s, sample.temperature_c)
            if rate is not None and rate >= settings.temperature_rise - 1e-9:
                return "temperature_rise"
        if settings.delta_v or settings.plateau_s:
            return self._peak.add(elapsed_s, sample.voltage_v, sample.current_a)
        return None

    def details(self) -> dict[str, float]:
        peak = self._peak.peak
        return {"peak_v": round(peak[0], 6), "peak_s": round(peak[1], 2)} if peak else {}

    def save(self) -> dict[str, Any]:
        return {"peak": self._peak.save()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._peak.restore(saved["peak"])
