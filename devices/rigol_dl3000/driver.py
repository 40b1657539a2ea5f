"""Rigol DL3000."""

from collections.abc import Sequence
from dataclasses import replace

from devices.rigol_dl3000 import codec
from devices.roles import Identity, LoadSetting, Reading
from devices.scpi.driver import KEYWORDS, TextLoad
from devices.scpi.setting import Setting, level, range_choice, switch


class RigolDl3000(TextLoad):
    resistance_range_ohm = (codec.LOW_RANGE_OHM[0], codec.HIGH_RANGE_OHM[1])

    def identify(self) -> Identity:
        plate = self._nameplate(either_ending=True)
        self.spec = codec.spec(self._recognise(plate, codec.MODELS))
        self._model = codec.MODELS[plate.model]
        return self._identity(plate, either_ending=True)

    def _prepare(self) -> None:
        self.client.correct(
            Setting("function", ":SOUR:FUNC:MODE FIX", ":SOUR:FUNC:MODE?", "fixed", codec.decode_function),
            switch("remote sense", ":SOUR:SENS", bool(self.options.get("remote_sense"))),
        )

    def _output(self, on: bool) -> Setting:
        return switch("input", ":SOUR:INP:STAT", on)

    def _mode(self, setting: LoadSetting) -> Sequence[Setting]:
        keyword = KEYWORDS[setting.mode]
        mode = Setting("mode", f":SOUR:FUNC {keyword}", ":SOUR:FUNC?", setting.mode, codec.decode_mode)
        if setting.mode == "cp":
            return [mode]
        low, high, use_high = {
            "cc": (
                self._model.low_range_a,
                self._model.high_range_a,
                self.options.get("current_range") != "low",
            ),
            "cv": (15.0, codec.MAX_VOLTAGE_V, True),
            "cr": (codec.LOW_RANGE_OHM[1], codec.HIGH_RANGE_OHM[1], setting.value > codec.LOW_RANGE_OHM[1]),
        }[setting.mode]
        return [mode, range_choice("range", f":SOUR:{keyword}:RANG", low, high, use_high=use_high)]

    def _guards(self, setting: LoadSetting) -> Sequence[Setting]:
        guard_v, guard_a = self._guard_levels(setting)
        root = f":SOUR:{KEYWORDS[setting.mode]}"
        guards = [
            level("upper voltage limit", f"{root}:VLIM", codec.MAX_VOLTAGE_V, "V", kind="ceiling"),
            level("current limit", f"{root}:ILIM", guard_a, "A", kind="ceiling"),
        ]
        if setting.mode == "cc":
            guards.append(level("Von", f"{root}:VON", guard_v, "V", kind="floor"))
        return guards

    def _measure(self) -> Reading:
        reading = super()._measure()
        if reading.output_on:
            return reading
        tripped, flags = self.client.ask(":STAT:QUES:COND?", codec.decode_alarms)
        return replace(reading, tripped=tripped, flags=reading.flags | flags)
