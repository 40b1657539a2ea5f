"""simple-pid, moving a current: bounded, with no wind-up and no bump."""

from dataclasses import dataclass

from simple_pid import PID


@dataclass(frozen=True)
class Gains:
    """Amperes for each unit of error, where error = setpoint − measured."""

    kp: float = 0.0
    ki: float = 0.0
    kd: float = 0.0
    proportional_on_measurement: bool = False


class CurrentLoop:
    """Adds the *change* of simple-pid's P and I terms to the current, and bounds that.

    Its own `output_limits` bound the I term alone, which winds up behind a large P term and, with P on
    measurement, can hold the output at 0 A short of the setpoint.
    """

    def __init__(self, gains: Gains, setpoint: float, measured: float, current_a: float) -> None:
        self._held_a = current_a
        self._terms_a = 0.0
        self._measured = measured
        self._start(gains, setpoint)

    def step(self, gains: Gains, setpoint: float, measured: float, dt_s: float, most_a: float) -> float:
        """The current to draw after a fresh reading, taken `dt_s` after the one before."""
        if gains != self._gains:
            self._start(gains, self._pid.setpoint)
        self._pid.setpoint, self._measured = setpoint, measured
        before_a = self._terms_a
        self._terms_a, derivative_a = self._update(dt_s)
        self._held_a = min(max(self._held_a + self._terms_a - before_a, 0.0), most_a)
        # D is kept out of what is held: a spike that a bound had cut off would be taken back in full.
        return min(max(self._held_a + derivative_a, 0.0), most_a)

    def _start(self, gains: Gains, setpoint: float) -> None:
        self._gains = gains
        # With a sample time, simple-pid drops readings that come early, and their dt with them.
        self._pid = PID(
            gains.kp,
            gains.ki,
            gains.kd,
            setpoint,
            sample_time=None,
            proportional_on_measurement=gains.proportional_on_measurement,
        )
        # What it makes of the last reading is the zero that changes are counted from.
        self._terms_a, _ = self._update(1.0)

    def _update(self, dt_s: float) -> tuple[float, float]:
        self._pid(self._measured, dt=dt_s)
        proportional, integral, derivative = self._pid.components
        return proportional + integral, derivative
