"""A model of a plain supply with one output, which several makers may sell."""

import math
from dataclasses import dataclass

from devices.spec import Accuracy, Spec


@dataclass(frozen=True)
class SupplyModel:
    maker: str
    max_voltage_v: float
    max_current_a: float
    # Where it cannot give both at once.
    max_power_w: float = math.inf

    def spec(self, name: str, voltage_accuracy: Accuracy, current_accuracy: Accuracy) -> Spec:
        return Spec(
            model=name,
            max_voltage_v=self.max_voltage_v,
            max_current_a=self.max_current_a,
            max_power_w=min(self.max_power_w, self.max_voltage_v * self.max_current_a),
            voltage_step_v=0.01,
            current_step_a=0.001,
            voltage_accuracy=voltage_accuracy,
            current_accuracy=current_accuracy,
            reads_voltage_when_off=False,
            power_up_advice=(
                "Pull its mains plug once with the output on. If it comes back on, change that at its panel."
            ),
        )
