"""`cycle` with `profile`: the load follows a current profile, pass after pass, as one step."""

import math
from collections import deque
from dataclasses import dataclass

from sequencer.engine.backstops import load_output
from sequencer.engine.signals import EPSILON_S, OFF, Sample
from sequencer.engine.step import Host, Step
from sequencer.steps.current_profile import CurrentProfile
from sequencer.steps.profile_text import read_profile
from sequencer.workflow.keys import key
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, amps, show, show_duration, volts

_SHORTEST_STAIR_S = 0.25
# What a driver takes to set a load and its protections, read them back, and switch on.
_SWITCH_ON_S = 1.0
# No battery falls this far by itself.
_COLLAPSED = 0.2


@dataclass(frozen=True)
class ProfileSettings:
    profile: CurrentProfile | None = key(
        "profile", read_profile, 'A file, or lines of "amps seconds" and "from to seconds".', required=True
    )
    times: int = key(
        "times", "integer", "The number of passes; 0 repeats until an end condition.", default=1, low=0
    )


class Profile(Step[ProfileSettings]):
    TYPE = "cycle"
    SETTINGS = ProfileSettings
    ROLE = "load"
    DIRECTION = -1
    RESULTS = ("passes",)
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "starting"),
        ("current_wanted", ("starting", "resting", "idling"), "drawing"),
        ("edge_near", ("starting", "resting", "drawing"), "idling"),
        ("rest_wanted", ("starting", "drawing", "idling"), "resting"),
    )

    def __init__(self, plan: StepPlan[ProfileSettings], host: Host, sample: Sample) -> None:
        super().__init__(plan, host, sample)
        assert plan.settings.profile is not None
        self._profile = plan.settings.profile
        self._settle_s = self.rig.load.settle_s if self.rig.load else 0.0
        self._stair_s = max(_SHORTEST_STAIR_S, self.rig.reading_period_s, self._settle_s / 2)
        self._on = OFF
        self._idle_until_s = 0.0
        self._start_v = sample.voltage_v
        self._wanted_a = self._profile.peak_a
        # Earlier currents that a reading may still show, each with the time until which it may.
        self._lingering: deque[tuple[float, float]] = deque()
        # Readings in a row that should have shown a current and did not. A rest does not clear the count.
        self._missed = 0

    @classmethod
    def check(cls, check: StepCheck[ProfileSettings]) -> None:
        profile, ends, battery = check.settings.profile, check.ends, check.battery
        if profile is None:
            return
        peak_a = profile.peak_a
        check.current("profile", peak_a, charging=False, what=f"the profile's peak of {amps(peak_a)}")
        if battery:
            voltage_v = battery.nominal_v
            check.power("profile", peak_a * voltage_v, f"the profile's {amps(peak_a)} at {volts(voltage_v)}")
        can_end = check.settings.times or ends.bound_a_discharge()
        check.needs_end(bool(can_end), "min_voltage or timeout, or a number of times")
        if ends.min_current_a and any(min(segment[:2]) <= ends.min_current_a for segment in profile.segments):
            check.error(
                "min_current", "the profile itself goes down to min_current, which would end it. Remove it."
            )
        if profile.left_out_ah:
            check.warn(
                "profile",
                f"the profile puts {show(profile.left_out_ah, Dimension.CHARGE)} a pass back into the battery, "
                "which a load cannot do. Those rows are run as 0 A.",
            )
        settle_s = check.unit.settle_s if check.unit else 0.0
        if short := sum(segment.time_s < settle_s for segment in profile.segments):
            check.warn(
                "profile",
                f"{short:,} of {len(profile.segments):,} segments are shorter than the {show_duration(settle_s)} that "
                f"{check.unit} takes to show a new current. It will blur or miss them; the timing holds.",
            )

    @classmethod
    def estimate_s(cls, plan: StepPlan[ProfileSettings], setup: Setup) -> float | None:
        profile = plan.settings.profile
        if profile is None:
            return None
        full_ah = setup.battery.capacity_ah if setup.battery and not plan.settings.times else math.inf
        most_ah = min(full_ah, plan.ends.max_charge_ah or math.inf)
        passes = min(plan.settings.times or math.inf, most_ah / profile.charge_ah)
        return passes * profile.period_s if passes < math.inf else None

    def on_enter_starting(self) -> None:
        self.output, self._missed = OFF, 0
        self._lingering.clear()
        self.retune()

    def on_enter_resting(self) -> None:
        if self.output.role:
            self.drive(OFF)

    def on_enter_idling(self) -> None:
        self._idle_until_s = self.elapsed_s + self._settle_s
        self._change_to(0.0)

    def on_enter_drawing(self) -> None:
        self._change_to(self._wanted_a)

    def retune(self) -> None:
        self._on = load_output(self.setup, self.ends, "cc", 0.0, most_a=self._profile.peak_a)
        if self.output.role:
            self.trim(self._on._replace(value=self.output.value))
        self.wake()

    def wake(self) -> None:
        """The step's clock alone says where the profile stands, so nothing drifts and a resume needs no state."""
        if 0 < self.settings.times <= self._profile.passes_by(self.elapsed_s):
            self.finish("done")
            return
        current_a, self.wake_at_s = self._profile.level_at(self.elapsed_s, self._stair_s)
        self._wanted_a = current_a or self._wanted_a
        if not current_a:
            self._rest()
        elif self.state != "drawing":
            self.trigger("current_wanted")
        elif current_a != self.output.value:
            self._change_to(current_a)

    def expected_current_a(self, sample: Sample) -> float:
        if self._missed >= 2 or self._has_collapsed(sample):
            return max(self._wanted_a, self._least_shown_a())
        return self._least_shown_a()

    def observe(self, sample: Sample) -> None:
        # The engine looks for a missing current in settled readings only, and short segments have none.
        self.masked = not self.rig.open_loop and self._has_collapsed(sample)
        least_a = self._least_shown_a()
        if -sample.current_a > 0.1 * (least_a or self._wanted_a):
            self._missed = 0
        elif self.settled and least_a >= 4 * self.rig.current_floor_a:
            self._missed += 1

    def conclude(self) -> None:
        passes = min(self._profile.passes_by(self.elapsed_s), self.settings.times or math.inf)
        self.details |= {"passes": passes, "remark": f"{passes:,} full pass{'es' * (passes != 1)}"}

    def _rest(self) -> None:
        """A real load switches off at once but on slowly, which would shorten every pulse.

        So it idles at 0 A at both ends of a rest, and each edge of a pulse is the same change of setpoint.
        """
        now_s, last_s = self.elapsed_s + EPSILON_S, self.settings.times * self._profile.period_s or math.inf
        ends_s = min(self._profile.rest_ends_s(self.elapsed_s), last_s)
        is_followed = self._settle_s and ends_s < last_s - EPSILON_S
        arm_s = ends_s - max(self._settle_s, _SWITCH_ON_S) if is_followed else ends_s
        if self._settle_s and self.state != "idling" and (self.state == "drawing" or now_s >= arm_s):
            self.trigger("edge_near")
        if self.state == "idling" and self._idle_until_s >= arm_s:
            self.wake_at_s = ends_s
        elif self.state == "idling" and now_s < self._idle_until_s:
            self.wake_at_s = self._idle_until_s
        else:
            if self.state != "resting":
                self.trigger("rest_wanted")
            self.wake_at_s = arm_s

    def _change_to(self, current_a: float) -> None:
        output = self._on._replace(value=current_a)
        if self._settle_s and self.output.role:
            # Were each change an edge, a quick profile would never give a settled reading to check.
            shown_until_s = self.elapsed_s + self._settle_s + self.rig.reading_period_s
            self._lingering.append((self.output.value, shown_until_s))
            self.trim(output)
        else:
            self.drive(output)

    def _least_shown_a(self) -> float:
        lingering = self._lingering
        while lingering and lingering[0][1] < self.elapsed_s:
            lingering.popleft()
        return min(self.output.value, min(lingering)[0]) if lingering else self.output.value

    def _has_collapsed(self, sample: Sample) -> bool:
        return sample.voltage_v < _COLLAPSED * self._start_v and -sample.current_a < 0.1 * self._wanted_a
