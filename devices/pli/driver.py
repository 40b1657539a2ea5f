"""Höcherl & Hackl PLI. It has a watchdog and stop conditions, but their commands are not known to us."""

from collections.abc import Sequence

from devices.errors import RefusedError
from devices.pli.codec import mode_setting, rated_spec
from devices.roles import Identity, LoadSetting
from devices.scpi.codec import decode_number
from devices.scpi.driver import TextLoad
from devices.scpi.setting import Setting, level, switch


class Pli(TextLoad):
    ROOT = ""

    def identify(self) -> Identity:
        plate = self._nameplate()
        if not plate.model.upper().startswith("PLI"):
            raise RefusedError(
                f'it calls itself "{plate.maker} {plate.model}", which is not of the PLI series. '
                "Check `driver` and `port` in the bench file."
            )
        volts, amperes, watts, least_ohm, most_ohm = (
            self.client.ask(query, decode_number)
            for query in ("VOLT? MAX", "CURR? MAX", "POW? MAX", "RES? MIN", "RES? MAX")
        )
        self.spec = rated_spec(plate.model, volts, amperes, watts)
        self.resistance_range_ohm = (least_ohm, most_ohm)
        return self._identity(plate)

    def release(self) -> None:
        self.client.tell("SYST:LOC")

    def _prepare(self) -> None:
        # Left armed, it would end our discharge at somebody else's stop conditions.
        self.client.correct(switch("discharge function", "FUNC:DISC", False))

    def _output(self, on: bool) -> Setting:
        return switch("input", "INP", on)

    def _mode(self, setting: LoadSetting) -> Sequence[Setting]:
        return [mode_setting(setting.mode)]

    def _guards(self, setting: LoadSetting) -> Sequence[Setting]:
        guard_v, guard_a = self._guard_levels(setting)
        return [
            level("lower voltage limit", "VOLT:PROT", guard_v, "V", kind="floor"),
            level("current limit", "CURR:PROT", guard_a, "A", kind="ceiling"),
        ]
