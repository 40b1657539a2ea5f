"""The keys of `discharge`, and the current that they ask for."""

import math
from dataclasses import dataclass

from sequencer.steps.demand import Demand
from sequencer.steps.resistance_survey import SurveySettings, read_survey
from sequencer.workflow.keys import key
from sequencer.workflow.plan import Setup
from sequencer.workflow.units import Dimension


@dataclass(frozen=True)
class DischargeSettings:
    current_a: float | None = key("current", Dimension.CURRENT, "Constant current.", setpoint=True, live=True)
    power_w: float | None = key("power", Dimension.POWER, "Constant power.", setpoint=True, live=True)
    resistance_ohm: float | None = key(
        "resistance", Dimension.RESISTANCE, "Constant resistance.", setpoint=True, live=True
    )
    voltage_v: float | None = key(
        "voltage",
        Dimension.VOLTAGE,
        "Once the voltage is down to this, it is held while the current tapers. Alone: the load's own CV mode.",
        setpoint=True,
        live=True,
    )
    current_limit_a: float | None = key(
        "current_limit",
        Dimension.CURRENT,
        "The most current to draw. Left out: the tightest of the limits and the load's rating.",
        setpoint=True,
        live=True,
    )
    half_current: bool = key(
        "half_current", "flag", "Halves the current once, 10 mV before min_voltage.", default=False
    )
    ir: SurveySettings | None = key(
        "ir",
        read_survey,
        "Measures the resistance this many times, 4 to 12, on the way down. Or `count` with the keys of an ir step.",
    )
    drop_v: float | None = key(
        "drop_threshold_voltage",
        Dimension.VOLTAGE,
        "Ends when the voltage falls this much within drop_threshold_time.",
    )
    drop_s: float | None = key("drop_threshold_time", Dimension.TIME, "The time for drop_threshold_voltage.")
    hold_off_s: float = key(
        "hold_off",
        Dimension.TIME,
        "The drop is not looked for in this time after switch-on.",
        default=10.0,
        low=0,
    )

    @property
    def demand(self) -> Demand:
        if self.power_w:
            return Demand("cp", self.power_w)
        if self.resistance_ohm:
            return Demand("cr", self.resistance_ohm)
        if self.voltage_v and not self.current_a:
            return Demand("cv", self.voltage_v)
        return Demand("cc", self.current_a or 0.0)

    def ceiling_a(self, setup: Setup) -> float:
        rating_a = setup.rig.load.max_current_a if setup.rig.load else math.inf
        return min(self.current_limit_a or math.inf, setup.limit("max_current") or math.inf, rating_a)
