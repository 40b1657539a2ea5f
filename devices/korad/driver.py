"""Korad KA3005P and its relatives from Tenma, Velleman, RND and Stamos."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from devices.korad import codec
from devices.link import Link, Timing
from devices.roles import Identity, Options, Reading, SupplySetting
from devices.scpi.client import Client
from devices.scpi.driver import TextSupply
from devices.scpi.setting import Setting

T = TypeVar("T")

_SILENCE_S = 0.02


class _PacedClient(Client):
    def ask(self, query: str, decode: Callable[[str], T]) -> T:
        pause_s = self.command_pause_s if query == "STATUS?" else codec.PAUSE_S
        # Nothing else tells where the name ends, so a gap in it must not pass for its end.
        silence_s = 0.05 if query == "*IDN?" else _SILENCE_S
        timing = replace(self.timing, pause_s=pause_s - silence_s, ends_after_s=silence_s)
        return self.link.ask(query.encode("ascii"), lambda data: decode(data.decode("latin-1")), timing)


class Korad(TextSupply):
    WATCHED_PER_READING = 1

    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self.client = _PacedClient(link, Timing(), command_pause_s=codec.PAUSE_S, ending=b"")

    def identify(self) -> Identity:
        plate = self.client.ask("*IDN?", codec.decode_nameplate)
        self.spec = codec.spec(self._recognise(plate, codec.MODELS))
        if codec.is_slow(plate):
            self.client.command_pause_s = codec.SLOW_PAUSE_S
            self.spec = replace(self.spec, reading_period_s=1.0)
        return self._identity(plate)

    def _prepare(self) -> None:
        # These have no levels of their own: they trip at the setpoints, which a charge reaches by design.
        # No status bit shows them reliably, so each is sent twice in place of a read-back.
        for command in ("OCP0", "OVP0") * 2:
            self.client.tell(command)

    def _output(self, on: bool) -> Setting:
        return codec.output_setting(on)

    def _settings(self, setting: SupplySetting) -> Sequence[Setting]:
        return [codec.voltage_setting(setting.voltage_v), codec.current_setting(setting.current_a)]

    def _measure(self) -> Reading:
        voltage_v = self.client.ask("VOUT1?", codec.decode_voltage)
        current_a = self.client.ask("IOUT1?", codec.decode_current)
        status = self.client.ask("STATUS?", codec.decode_status)
        on = bool(status & codec.ON_MASK)
        flags = frozenset({"cv" if status & codec.CV_MASK else "cc"} if on else ())
        return Reading(voltage_v, current_a, output_on=on, flags=flags)
