"""Reads DC volts from a VC8145. The reply mirrors the display, so whatever alters that is refused."""

from devices.errors import RefusedError
from devices.link import Link, Timing
from devices.roles import Identity, Meter, Options, Reading
from devices.spec import Accuracy, Spec
from devices.vc8145 import codec

SPEC = Spec(
    model="VC8145",
    max_voltage_v=1000.0,
    # In the 80 V range; it is ten times finer below 8 V.
    voltage_step_v=0.001,
    voltage_accuracy=Accuracy(0.0005, 0.005),
    reading_period_s=0.25,
    settle_s=0.75,
    stale_after_s=4.0,
)

_TIMING = Timing(timeout_s=0.3, pause_s=0.02, attempts=4)
_RANGING_S = 1.5
_JUMP_V = 0.005


class Vc8145(Meter):
    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self._last_v: float | None = None

    def identify(self) -> Identity:
        self._voltage_v()
        return Identity(SPEC.model, SPEC)

    def read(self) -> Reading:
        voltage_v = self._voltage_v()
        if self._last_v is None or abs(voltage_v - self._last_v) > _JUMP_V:
            # With no checksum, only asking again tells a wrong digit from a real change.
            again_v = self._voltage_v()
            if again_v != voltage_v:
                voltage_v = sorted([voltage_v, again_v, self._voltage_v()])[1]
        self._last_v = voltage_v
        return Reading(voltage_v=voltage_v)

    def _voltage_v(self) -> float:
        give_up = self.link.clock.now() + _RANGING_S
        complaints = 0
        while True:
            display = self.link.ask(codec.READ_DISPLAY, codec.decode_display, _TIMING)
            if complaint := _wrong_setting(display):
                # One such reply may be a flipped bit.
                if (complaints := complaints + 1) == 3:
                    raise RefusedError(complaint)
            elif display.voltage_v is not None:
                return display.voltage_v
            elif self.link.clock.now() > give_up:
                shown = "an overload" if "L" in display.characters else "no number"
                raise RefusedError(f"the meter shows {shown}. Set it to automatic range.")
            else:
                self.link.wait(0.1)


def _wrong_setting(display: codec.Display) -> str | None:
    if display.function != "DC volts":
        return f"the meter is set to {display.function}. Choose DC volts on its panel."
    for active, name in (
        (display.hold, "hold"),
        (display.relative, "relative"),
        (display.min_max, "min/max"),
    ):
        if active:
            return f"the meter's {name} mode is on, so it does not show the live voltage. Switch that off."
    return None
