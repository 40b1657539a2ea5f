"""What `cvl` and `cwl` share: the load stays in CC, and a PID moves its current."""

import math
from collections import deque
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from sequencer.engine.backstops import load_output
from sequencer.engine.oscillation import Oscillation
from sequencer.engine.pid import CurrentLoop, Gains
from sequencer.engine.signals import Output, Sample
from sequencer.engine.step import Step
from sequencer.engine.tuning import Probe, integral_gain
from sequencer.workflow.keys import key
from sequencer.workflow.step_check import StepCheck
from sequencer.workflow.units import Dimension, amps, show

# Of the load's power rating and the max_power limit.
_POWER_SHARE = 0.98
# A gain of our own choosing that oscillates is divided by this, a few times at most.
_CALMING, _MOST_CALMINGS = 3.0, 5


@dataclass(frozen=True)
class LoopSettings:
    current_limit_a: float | None = key(
        "current_limit", Dimension.CURRENT, "The current never goes above this.", setpoint=True, live=True
    )
    kp: float | None = key(
        "kp", Dimension.NUMBER, "Proportional gain, in A for each V or W of error. Left out: 0.", live=True
    )
    ki: float | None = key(
        "ki",
        Dimension.NUMBER,
        "Integral gain, per second. Left out: chosen by measuring the source.",
        live=True,
    )
    kd: float | None = key("kd", Dimension.NUMBER, "Derivative gain, in seconds. Left out: 0.", live=True)
    proportional_on_measurement: bool = key(
        "proportional_on_measurement",
        "flag",
        "kp acts on the measured value alone, so a new setpoint gives no kick.",
        default=False,
        live=True,
    )

    @property
    def setpoint(self) -> float:
        """0 if there is none, as in a replay."""
        raise NotImplementedError


LoopSettingsT = TypeVar("LoopSettingsT", bound=LoopSettings)


class Regulated(Step[LoopSettingsT]):
    ROLE = "load"
    DIRECTION = -1
    RESULTS = ("kp", "ki", "kd", "oscillating", "final_a")
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "starting"),
        ("gain_needed", ("starting", "probing", "regulating"), "probing"),
        ("gain_known", ("starting", "probing"), "regulating"),
        ("replayed", "starting", "following"),
    )

    # What is held, and whether more current raises it (+1) or lowers it (-1). The gains have that sign.
    HELD: ClassVar[Dimension]
    SIGN: ClassVar[int]

    _probe: Probe | None = None
    _loop: CurrentLoop | None = None
    _gains: Gains | None = None
    # The setpoint and the reading that the loop last acted on.
    _last: tuple[float, Sample] | None = None
    _current_a = 0.0
    _rest_v = 0.0
    _period_s = 0.0
    _calmings = 0
    _oscillating = False

    def measured(self, sample: Sample) -> float:
        raise NotImplementedError

    def noise(self, sample: Sample) -> float:
        """By how much two readings of an unchanged `measured` may differ."""
        raise NotImplementedError

    def new_probe(self, current_a: float, shortfall: float, sample: Sample) -> Probe:
        raise NotImplementedError

    @classmethod
    def check(cls, check: StepCheck[LoopSettingsT]) -> None:
        settings = check.settings
        if not settings.setpoint:
            check.needs_setpoint(f"a {cls.TYPE} step needs the {cls.HELD.noun} to hold. Add {cls.HELD.noun}.")
        if settings.current_limit_a:
            check.current("current_limit", settings.current_limit_a, charging=False)
        else:
            check.needs_setpoint(f"a {cls.TYPE} step needs current_limit, the most that it may draw. Add it.")
        for name, gain in (("kp", settings.kp), ("ki", settings.ki)):
            if gain and gain * cls.SIGN < 0:
                check.error(
                    name,
                    f"{name} {gain:g} would drive the current the wrong way: error is setpoint − measured, so "
                    f"{cls.TYPE} gains are {'positive' if cls.SIGN > 0 else 'negative'}. Write {-gain:g}, or "
                    "leave the gains out to have them chosen.",
                )
        if settings.ki == 0:
            check.warn(
                "ki", "with ki 0 the current never moves to the setpoint. Leave ki out to have it chosen."
            )

    def on_enter_starting(self) -> None:
        if self.rig.open_loop:
            self.trigger("replayed")
            return
        # After a pause the current goes on from where it was, unless that may now be too much.
        same_source = abs(self.sample.voltage_v - self._rest_v) <= 2 * self.voltage_noise_v
        same_setpoint = self._last is not None and self._last[0] == self.settings.setpoint
        has_gain = self.settings.ki is not None or self._probe is not None
        if not (same_source and same_setpoint and has_gain):
            self._current_a, self._probe, self._last = 0.0, None, None
        self.ramping, self._rest_v = True, self.sample.voltage_v
        self._asked: deque[tuple[float, float]] = deque()
        self.trigger("gain_needed" if self.settings.ki is None and self._probe is None else "gain_known")

    def on_enter_probing(self) -> None:
        self.ramping, self._last, self._calmings = True, None, 0
        self._probe = self.new_probe(self._current_a, self._shortfall(self.sample), self.sample)
        self._climb(self._probe)

    def on_enter_regulating(self) -> None:
        self._loop = None
        self._watch_for_oscillation()
        if not self.settled:
            self.drive(self._drawing(self._current_a))

    def retune(self) -> None:
        if self.state == "following":
            return
        if self.state == "probing":
            # The stairs were planned for other settings. The next settled reading starts afresh.
            self._probe = None
            self.trigger("gain_known")
        self.trim(self._drawing(self._current_a))
        self._oscillating = False
        self._watch_for_oscillation()

    @property
    def voltage_noise_v(self) -> float:
        return max(2 * self.rig.voltage_step_v, 0.002)

    def expected_current_a(self, sample: Sample) -> float:
        """The least that was asked for lately, since the readings lag."""
        return min((current_a for _, current_a in self._asked), default=0.0)

    def observe(self, sample: Sample) -> None:
        if self.state == "following" or not self.settled:
            return
        self._note_asked(sample)
        has_no_voltage = sample.voltage_v < 0.2 * self._rest_v
        if has_no_voltage and -sample.current_a < 0.1 * self.expected_current_a(sample):
            # A cable is off. Answering that with 0 A would make it look like a normal end.
            return
        if self.state == "probing" and self._probe:
            self._probe.measure(self._shortfall(sample))
            self._climb(self._probe)
        elif self._needs_probe(sample):
            self.trigger("gain_needed")
        if self.state == "regulating" and self.settled:
            self._regulate(sample)

    def conclude(self) -> None:
        sample, remarks = self.sample, []
        self.details["final_a"] = round(abs(sample.current_a), 6)
        if self.rig.open_loop:
            return
        self.details["oscillating"] = self._oscillating
        if self._oscillating:
            remarks.append("OSCILLATING")
        elif self._last and self._has_collapsed():
            remarks.append(f"the source collapsed: it gives only {amps(-sample.current_a)}")
        elif self._last and self._shortfall(sample) > self.noise(sample) and self._is_at_ceiling():
            remarks.append(f"limited to {amps(self._current_a)}, at {show(self.measured(sample), self.HELD)}")
        elif self._last and not self._current_a and self._shortfall(sample) < 0:
            remarks.append("the source is below the setpoint")
        if gains := self._gains:
            self.details |= {"kp": gains.kp, "ki": gains.ki, "kd": gains.kd}
            remarks.append(f"kp {gains.kp:g}, ki {gains.ki:g}, kd {gains.kd:g}")
        self.details["remark"] = "; ".join(remarks)

    def _shortfall(self, sample: Sample) -> float:
        return (self.settings.setpoint - self.measured(sample)) * self.SIGN

    @property
    def _ceiling_a(self) -> float:
        assert self.rig.load is not None
        most_w = min(self.rig.load.max_power_w, self.setup.limit("max_power") or math.inf) * _POWER_SHARE
        most_a = min(self.settings.current_limit_a or 0.0, most_w / max(self.sample.voltage_v, 0.01))
        # Asking for ever more than a source has would be wind-up too.
        return min(most_a, -1.25 * self.sample.current_a) if self._has_collapsed() else most_a

    def _has_collapsed(self) -> bool:
        """The source gives all that it has, at the least voltage that the load can pull it to."""
        assert self.rig.load is not None
        sample = self.sample
        if sample.voltage_v >= self.rig.load.min_voltage_v + 0.5:
            return False
        return self.rig.current_floor_a < -sample.current_a < 0.9 * self.expected_current_a(sample)

    def _is_at_ceiling(self) -> bool:
        return self._current_a >= 0.99 * self._ceiling_a - self.rig.current_step_a

    def _drawing(self, current_a: float) -> Output:
        step_a = self.rig.current_step_a
        steps = min(round(current_a / step_a), math.floor(self._ceiling_a / step_a + 1e-6))
        self._current_a = round(steps * step_a, 9)
        return load_output(self.setup, self.ends, "cc", self._current_a, most_a=self.settings.current_limit_a)

    def _note_asked(self, sample: Sample) -> None:
        self._asked.append((sample.time_s, self._current_a))
        while self._asked[0][0] < sample.time_s - 2 * self._delay_s:
            self._asked.popleft()

    @property
    def _delay_s(self) -> float:
        assert self.rig.load is not None
        return self.rig.load.settle_s + max(self.rig.reading_period_s, self._period_s)

    def _needs_probe(self, sample: Sample) -> bool:
        if self.settings.ki is not None:
            return False
        if self._probe is None or not self._probe.is_rough:
            return self._probe is None
        # A source that gave nothing to measure at first is measured once there is room for it.
        return self._shortfall(sample) > 4 * self.noise(sample) and not self._is_at_ceiling()

    def _climb(self, probe: Probe) -> None:
        if (current_a := probe.next_a(self._ceiling_a, self.rig.current_step_a)) is None:
            self.trigger("gain_known")
        else:
            self.drive(self._drawing(current_a))

    def _choose_gains(self) -> Gains:
        settings, ki = self.settings, self.settings.ki
        if ki is None:
            assert self._probe is not None
            ki = self.SIGN * integral_gain(self._probe.slope, self._delay_s) / _CALMING**self._calmings
            ki = float(f"{ki:.3g}")
        return Gains(settings.kp or 0.0, ki, settings.kd or 0.0, settings.proportional_on_measurement)

    def _regulate(self, sample: Sample) -> None:
        setpoint, measured = self.settings.setpoint, self.measured(sample)
        if self._loop is None or self._last is None:
            self._loop = CurrentLoop(self._choose_gains(), setpoint, measured, self._current_a)
        elif (dt_s := sample.time_s - self._last[1].time_s) > 0:
            # Quick to rise and slow to fall: a gain is safe only if it suits the longest wait for a reading.
            self._period_s = max(dt_s, 0.95 * self._period_s)
            self._gains = self._choose_gains()
            current_a = self._loop.step(self._gains, setpoint, measured, dt_s, self._ceiling_a)
            if (output := self._drawing(current_a)) != self.output:
                self.trim(output)
            if swing_a := self._oscillation.add(current_a, measured):
                self._answer_oscillation(swing_a)
        self._last = (setpoint, sample)
        if self.ramping and (self._shortfall(sample) <= self.noise(sample) or self._is_at_ceiling()):
            self.ramping = False

    def _watch_for_oscillation(self) -> None:
        self._oscillation = Oscillation(10 * self.rig.current_step_a, self.noise(self.sample))

    def _answer_oscillation(self, swing_a: float) -> None:
        settings, seen = self.settings, f"The current oscillates by {amps(swing_a)}."
        chosen = settings.ki is None and not (settings.kp or settings.kd)
        if chosen and self._calmings < _MOST_CALMINGS:
            self._calmings += 1
            self.host.tell("gain_lowered", f"{seen} ki is now {self._choose_gains().ki:g}.", "warning")
        elif not self._oscillating:
            self._oscillating = True
            remedy = (
                "The source is unsteady, or gives no more current than this. Try a discharge step."
                if chosen
                else "Lower the gains, or leave them out to have them chosen."
            )
            self.host.tell("oscillation", f"{seen} {remedy}", "warning")
