"""Checks one step against the instruments' ratings and the limits. Each step type adds its own rules."""

from typing import Generic

from sequencer.workflow.keys import keys_of
from sequencer.workflow.limits import Limit
from sequencer.workflow.plan import Ends, Plan, SettingsT, StepPlan
from sequencer.workflow.problems import Findings
from sequencer.workflow.rig import Rig, Unit
from sequencer.workflow.units import Dimension, amps, show, volts

_OVERRIDE = (
    ' If the battery\'s datasheet allows it, set "override_chemistry_limits: true" and give your own limits.'
)
_THRESHOLDS = ("voltage", "temperature", "cell_voltage")


def unsensed(key: str, value: float, rig: Rig) -> str | None:
    """Why the channel cannot sense the limit or end condition of that name, if it cannot."""
    if "temperature" in key and rig.temperature_step_c is None:
        return "there is no temperature column" if rig.open_loop else "there is no temperature probe"
    if "cell" in key and rig.cell_range_v is None:
        return "there are no cell voltages" if rig.open_loop else "there is no cell monitor"
    if "cell" in key and rig.cell_range_v and not rig.cell_range_v[0] < value < rig.cell_range_v[1]:
        return "the cell monitor reads only from {} to {}".format(*map(volts, rig.cell_range_v))
    if key in ("max_voltage", "min_voltage") and value > rig.max_reading_v:
        return f"the voltage can be read only up to {volts(rig.max_reading_v)}"
    # A current limit acts a little above its value, which allows for the meter's error.
    most_a = (rig.max_reading_a - rig.current_floor_a) / 1.01
    if key in ("max_current", "max_charge_current") and value > most_a:
        return f"the cell monitor can show an excess only over {amps(round(most_a - 0.05, 1))} or less"
    return None


class StepCheck(Generic[SettingsT]):
    def __init__(self, plan: StepPlan[SettingsT], workflow: Plan, findings: Findings, *, whole: bool) -> None:
        setup = workflow.setup
        self.params = [param.name for param in workflow.params]
        self.plan, self.settings, self.ends = plan, plan.settings, plan.ends
        self.setup, self.battery, self.rig = setup, setup.battery, setup.rig
        self.role = plan.kind.role(plan.settings, setup.rig)
        self.unit: Unit | None = setup.rig.unit(self.role) if self.role else None
        self._findings = findings
        # False if a key was misspelt or unreadable: what then seems missing may be that key.
        self._whole = whole

    def error(self, key: str | None, message: str) -> None:
        self._findings.error(self.plan.places.get(key or "", self.plan.place), message)

    def warn(self, key: str | None, message: str) -> None:
        self._findings.warn(self.plan.places.get(key or "", self.plan.place), message)

    def missing(self, message: str) -> None:
        if self._whole:
            self.error(None, message)

    def needs_setpoint(self, message: str) -> None:
        """A replay needs none, since it does not compare setpoints with the log."""
        if not self.rig.open_loop:
            self.missing(message)

    def needs_end(self, can_end: bool, remedy: str) -> None:
        if not (can_end or self.ends.timeout_s):
            self.missing(f"this {self.plan.kind.TYPE} step can never end. Add {remedy}.")

    def taper_from(self, key: str, current_a: float | None) -> None:
        """`key` gives the most current that the step will have, which min_current must be below."""
        if current_a and (self.ends.min_current_a or 0.0) >= current_a:
            self.error(
                "min_current", f"min_current is not below {key}, so the step would end at once. Lower it."
            )

    def current(self, key: str, current_a: float, *, charging: bool, what: str | None = None) -> None:
        what = what or f"{key} {amps(current_a)}"
        if self.unit and current_a > self.unit.max_current_a:
            verb = "give" if charging else "sink"
            self.error(
                key,
                f"{what} is more than {self.unit} can {verb} ({amps(self.unit.max_current_a)}). Lower it.",
            )
        names = ("max_charge_current", "max_current") if charging else ("max_current",)
        limits = [self.setup.limits[name] for name in names if name in self.setup.limits]
        if limits and current_a > (limit := min(limits, key=lambda limit: limit.value)).value:
            rate = f", {current_a / self.battery.capacity_ah:.2g} C," if self.battery else ""
            self._beyond(
                key, f"{what}{rate}", limit, "It would overheat or damage the battery or the wiring."
            )

    def power(self, key: str, power_w: float, what: str | None = None) -> None:
        what = what or f"{key} {show(power_w, Dimension.POWER)}"
        if self.unit and power_w > self.unit.max_power_w:
            rating = show(self.unit.max_power_w, Dimension.POWER)
            self.error(key, f"{what} is more than {self.unit} is rated for ({rating}). Lower it.")
        if (limit := self.setup.limits.get("max_power")) and power_w > limit.value:
            self._beyond(key, what, limit, "The run would abort.")

    def voltage(self, key: str, voltage_v: float) -> None:
        """A voltage that the step will hold."""
        what = f"{key} {volts(voltage_v)}"
        if self.unit and voltage_v > self.unit.max_voltage_v:
            self.error(
                key,
                f"{what} is more than {self.unit} is rated for ({volts(self.unit.max_voltage_v)}). Lower it.",
            )
        per_cell = (
            f"That is {voltage_v / self.battery.cells:.3g} V a cell."
            if self.battery
            else "The run would abort."
        )
        for name in ("max_voltage", "min_voltage"):
            if (limit := self.setup.limits.get(name)) is None:
                continue
            if voltage_v == limit.value:
                self.warn(key, f"{what} is right at {limit}, so noise may abort the run. Leave a margin.")
            elif (voltage_v > limit.value) == limit.is_ceiling:
                self._beyond(key, what, limit, per_cell)

    def needs_sense(self, key: str, value: float) -> None:
        if cause := unsensed(key, value, self.rig):
            self.error(key, f"{key} cannot be sensed: {cause}. Connect a sensor for it, or remove the key.")

    def common_rules(self) -> None:
        if self.role and self.unit is None:
            self.error(
                "type",
                f"a {self.plan.kind.TYPE} step needs a {self.role}, and {self.rig.bench or 'the bench'} has none on "
                "this channel. Add one to the bench file.",
            )
        if self.unit and self.battery and not self.rig.open_loop:
            full_v = self.battery.full_v
            if full_v > self.unit.max_voltage_v:
                rating = volts(self.unit.max_voltage_v)
                self.error(
                    "type", f"this battery reaches {volts(full_v)}, more than {self.unit} takes ({rating})."
                )
        keys = {key.name: (key, getattr(self.ends, name)) for name, key in keys_of(Ends).items()}
        for quantity in _THRESHOLDS:
            (key, low), (_, high) = keys[f"min_{quantity}"], keys[f"max_{quantity}"]
            if low is not None and high is not None and low >= high:
                self.error(
                    key.name, f"min_{quantity} is not below max_{quantity}, so the step would end at once."
                )
            for name, value in ((f"min_{quantity}", low), (f"max_{quantity}", high)):
                if value is not None:
                    self._end_inside_limits(name, value, key.show(value), quantity)
        end_v = self.ends.min_voltage_v
        if self.unit and self.role == "load" and end_v and end_v < self.unit.min_voltage_v:
            least = volts(self.unit.min_voltage_v)
            self.warn(
                "min_voltage", f"{self.unit} cannot hold its current below {least}, so the end will be slow."
            )

    def _end_inside_limits(self, key: str, value: float, shown: str, quantity: str) -> None:
        limit = self.setup.limits.get(key)
        opposite = self.setup.limits.get(f"{'min' if key.startswith('max') else 'max'}_{quantity}")
        per_cell = f" If that is for each cell, write {shown}/cell." * self._fits_a_cell(quantity, value)
        if limit and (value >= limit.value if limit.is_ceiling else value <= limit.value):
            side = "below" if limit.is_ceiling else "above"
            self.error(
                key,
                f"{key} {shown} would never end this step: {limit} would abort the run first. Set it {side} "
                f"{limit.shown}.{per_cell or _OVERRIDE * (limit.place is None)}",
            )
        elif opposite and (value > opposite.value if opposite.is_ceiling else value < opposite.value):
            self.error(
                key,
                f"{key} {shown} is beyond {opposite}, so the step would end at once. Check the unit.{per_cell}",
            )
        else:
            self.needs_sense(key, value)

    def _fits_a_cell(self, quantity: str, value: float) -> bool:
        if quantity != "voltage" or not self.battery or self.battery.cells == 1:
            return False
        return self.battery.chemistry.min_v <= value <= self.battery.chemistry.max_v

    def _beyond(self, key: str, what: str, limit: Limit, why: str) -> None:
        side, remedy = ("above", "Lower") if limit.is_ceiling else ("below", "Raise")
        self.error(key, f"{what} is {side} {limit}. {why} {remedy} it.{_OVERRIDE * (limit.place is None)}")
