"""Describes a Modbus supply, for its driver and its emulator alike."""

from collections.abc import Mapping
from dataclasses import dataclass

from devices.options import known_model
from devices.roles import Options, Reading
from devices.spec import Accuracy, Spec


@dataclass(frozen=True)
class Model:
    name: str
    max_voltage_v: float
    max_current_a: float
    counts_per_volt: float
    counts_per_amp: float

    def spec(self, voltage_error: tuple[float, int], current_error: tuple[float, int]) -> Spec:
        """Each error is a share of the reading and a number of counts."""
        return Spec(
            model=self.name,
            max_voltage_v=self.max_voltage_v,
            max_current_a=self.max_current_a,
            max_power_w=self.max_voltage_v * self.max_current_a,
            voltage_step_v=1 / self.counts_per_volt,
            current_step_a=1 / self.counts_per_amp,
            voltage_accuracy=Accuracy(voltage_error[0], voltage_error[1] / self.counts_per_volt),
            current_accuracy=Accuracy(current_error[0], current_error[1] / self.counts_per_amp),
            reads_voltage_when_off=False,
            voltage_protection="cuts",
            current_protection="cuts",
        )


def named_model(options: Options, models: Mapping[str, Model]) -> Model | None:
    return models.get(known_model(options, models) or "")


@dataclass(frozen=True)
class Setting:
    name: str
    register: int
    unit: str
    counts_per_unit: float
    rating: float
    # How far above the rating a protection can be set.
    headroom: float = 0.0

    def counts(self, value: float) -> int:
        return round(value * self.counts_per_unit)

    def text(self, counts: int) -> str:
        return f"{counts / self.counts_per_unit:g} {self.unit}"


@dataclass(frozen=True)
class SupplyMap:
    output: int
    voltage: Setting
    current: Setting
    ovp: Setting | None
    ocp: Setting | None
    key_lock: int | None


def supply_map(model: Model, *, output: int, setpoints: int, guards: int, key_lock: int | None) -> SupplyMap:
    """`setpoints` and `guards` are the registers for voltage. Those for current come next."""
    volts = ("V", model.counts_per_volt, model.max_voltage_v)
    amps = ("A", model.counts_per_amp, model.max_current_a)
    return SupplyMap(
        output=output,
        voltage=Setting("voltage", setpoints, *volts),
        current=Setting("current", setpoints + 1, *amps),
        ovp=Setting("over-voltage protection", guards, *volts, headroom=2.0),
        ocp=Setting("over-current protection", guards + 1, *amps, headroom=0.2),
        key_lock=key_lock,
    )


@dataclass(frozen=True)
class Status:
    reading: Reading
    # The setpoints, as they stand in their registers.
    voltage_counts: int
    current_counts: int
