"""Siglent SDL1000X. Its battery mode is not used: that ignores a new current while the input is on."""

from collections.abc import Sequence

from devices.roles import Identity, LoadSetting
from devices.scpi.driver import KEYWORDS, TextLoad
from devices.scpi.setting import Setting, level, range_choice, switch
from devices.siglent_sdl import codec

# Long enough to let the overshoot of a step pass.
_TRIP_DELAY_S = 0.1


class SiglentSdl(TextLoad):
    resistance_range_ohm = codec.RESISTANCE_RANGE_OHM

    def identify(self) -> Identity:
        plate = self._nameplate()
        self.spec = codec.spec(self._recognise(plate, codec.MAX_POWER_W))
        return self._identity(plate)

    def _prepare(self) -> None:
        self.client.correct(
            switch("short circuit", ":SOUR:SHOR:STAT", False),
            switch("Von latch", ":SOUR:VOLT:LATC:STAT", False),
            switch("power protection", ":SOUR:POW:PROT:STAT", False),
            level("delay of the current protection", ":SOUR:CURR:PROT:DEL", _TRIP_DELAY_S, "s"),
            switch("remote sense", ":SYST:SENS", bool(self.options.get("remote_sense"))),
        )

    def _output(self, on: bool) -> Setting:
        return switch("input", ":SOUR:INP:STAT", on)

    def _mode(self, setting: LoadSetting) -> Sequence[Setting]:
        keyword = KEYWORDS[setting.mode]
        high_current = self.options.get("current_range") != "low"
        return [
            # Selecting a mode also leaves the list, battery and transient functions.
            Setting("mode", f":SOUR:FUNC {keyword}", ":SOUR:FUNC?", setting.mode, codec.decode_mode),
            range_choice(
                "current range", f":SOUR:{keyword}:IRANG", *codec.CURRENT_RANGES_A, use_high=high_current
            ),
            range_choice("voltage range", f":SOUR:{keyword}:VRANG", *codec.VOLTAGE_RANGES_V, use_high=True),
        ]

    def _guards(self, setting: LoadSetting) -> Sequence[Setting]:
        guard_v, guard_a = self._guard_levels(setting)
        return [
            level("Von", ":SOUR:VOLT:LEV:ON", guard_v, "V", kind="floor"),
            level("current protection level", ":SOUR:CURR:PROT:LEV", guard_a, "A", kind="ceiling"),
            switch("current protection", ":SOUR:CURR:PROT:STAT", True),
        ]
