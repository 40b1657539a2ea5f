"""A made-up load. Each request, and its reply, is one line of text."""

from devices.errors import MismatchError, RefusedError
from devices.family import Family, Line, imported_on_use
from devices.link import BadReplyError, IncompleteError, Timing
from devices.roles import Identity, Load, LoadSetting, Reading
from devices.spec import Spec

SPEC = Spec(
    model="Acme 1",
    max_voltage_v=30.0,
    max_current_a=5.0,
    max_power_w=60.0,
    modes=frozenset({"cc"}),
    voltage_step_v=0.001,
    current_step_a=0.001,
    reading_period_s=0.1,
    settle_s=0.2,
)


def decode_numbers(received: bytes, count: int) -> list[float]:
    if not received.endswith(b"\n"):
        raise IncompleteError
    try:
        numbers = [float(word) for word in received.split()]
    except ValueError:
        raise BadReplyError from None
    if len(numbers) != count:
        raise BadReplyError
    return numbers


class Acme(Load):
    def identify(self) -> Identity:
        if self._ask("MODEL?") != [1]:
            raise RefusedError("this is not an Acme 1, and its ratings are not known. Use another load.")
        return Identity(SPEC.model, SPEC)

    def read(self) -> Reading:
        voltage_v, current_a, on = self._ask("READ?", 3)
        return Reading(voltage_v, current_a, output_on=bool(on))

    def configure(self, setting: LoadSetting) -> tuple[str, ...]:
        if setting.mode != "cc" or not 0 <= setting.value <= SPEC.max_current_a:
            raise RefusedError("an Acme 1 draws a constant 0 to 5 A. Change the step.")
        self._set("AMPS", round(setting.value, 3))
        return ()

    def switch_on(self) -> None:
        self._set("INPUT", 1)

    def switch_off(self) -> None:
        self.link.hurry()
        self._set("INPUT", 0)

    def _set(self, name: str, value: float) -> None:
        self._ask(f"{name} {value}")
        if (held := self._ask(f"{name}?")) != [value]:
            raise MismatchError(f"{name} is {held[0]:g}, not {value:g}. Check that its panel is not locked.")

    def _ask(self, line: str, count: int = 1) -> list[float]:
        return self.link.ask(f"{line}\n".encode(), lambda data: decode_numbers(data, count), Timing())


FAMILY = Family(
    name="acme",
    title="Acme 1",
    driver=Acme,
    spec=lambda options: SPEC,
    emulator=imported_on_use("acme_sequencer.emulator:AcmeEmulator"),
    line=Line(baud=19200),
    checked_against="its own emulator",
)
