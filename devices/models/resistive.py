"""A fixed voltage behind a resistance: a bench source, or a battery that never runs down."""

from dataclasses import dataclass


@dataclass
class ResistiveSource:
    voltage_v: float
    resistance_ohm: float
    temperature_c: float | None = None

    def __post_init__(self) -> None:
        if not self.resistance_ohm > 0:
            raise ValueError(f"a source's resistance must be above 0 Ω, not {self.resistance_ohm:g} Ω")

    def voltage_at(self, current_a: float) -> float:
        return self.voltage_v + self.resistance_ohm * current_a

    def current_at(self, voltage_v: float) -> float:
        return (voltage_v - self.voltage_v) / self.resistance_ohm

    def step(self, current_a: float, dt_s: float) -> None:
        """Nothing in it changes with time."""
