"""`cvl`: holds a voltage by moving the load's current, up to a limit."""

from dataclasses import dataclass

from sequencer.engine.signals import Sample
from sequencer.engine.tuning import Probe
from sequencer.steps.regulated import LoopSettings, Regulated
from sequencer.workflow.keys import key
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, volts

# Until it is measured, the source is taken to be this weak.
_MOST_OHM = 3.0
_FIRST_STAIR_A = 0.05


@dataclass(frozen=True)
class CvlSettings(LoopSettings):
    voltage_v: float | None = key(
        "voltage", Dimension.VOLTAGE, "The voltage to hold.", setpoint=True, live=True
    )

    @property
    def setpoint(self) -> float:
        return self.voltage_v or 0.0


class Cvl(Regulated[CvlSettings]):
    TYPE = "cvl"
    SETTINGS = CvlSettings
    HELD = Dimension.VOLTAGE
    SIGN = -1

    @classmethod
    def check(cls, check: StepCheck[CvlSettings]) -> None:
        super().check(check)
        voltage_v, ends = check.settings.voltage_v, check.ends
        if voltage_v:
            check.voltage("voltage", voltage_v)
            if check.unit and voltage_v < check.unit.min_voltage_v:
                least = volts(check.unit.min_voltage_v)
                check.error("voltage", f"{check.unit} cannot pull a source below {least}. Raise voltage.")
        check.taper_from("current_limit", check.settings.current_limit_a)
        check.needs_end(
            bool(ends.min_current_a or ends.bound_a_discharge(voltage_v)), "min_current or timeout"
        )

    def measured(self, sample: Sample) -> float:
        return sample.voltage_v

    def noise(self, sample: Sample) -> float:
        return self.voltage_noise_v

    def new_probe(self, current_a: float, shortfall: float, sample: Sample) -> Probe:
        step_a = self.rig.current_step_a
        # A load with coarse steps must still get as far as its first.
        most_ohm = min(_MOST_OHM, max(shortfall, self.voltage_noise_v * 10) / (2 * step_a))
        return Probe(current_a, shortfall, self.voltage_noise_v, (0.0, most_ohm), max(_FIRST_STAIR_A, step_a))
