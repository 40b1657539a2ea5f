"""What a discharge asks of the load: a mode and its setpoint."""

import math
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Demand:
    mode: Literal["cc", "cv", "cp", "cr"]
    # In A, V, W or Ω.
    value: float

    def current_at(self, voltage_v: float) -> float:
        """In CV the voltage alone does not say, and any current will do."""
        if self.mode == "cc":
            return self.value
        if self.mode == "cp":
            return self.value / max(voltage_v, 0.01)
        return voltage_v / self.value if self.mode == "cr" else math.inf

    def halved(self) -> "Demand":
        return Demand(self.mode, self.value * 2 if self.mode == "cr" else self.value / 2)
