"""Owon SPE and Kiprim DC."""

from collections.abc import Sequence

from devices.owon import codec
from devices.roles import Identity, Reading, SupplySetting
from devices.scpi.codec import decode_flag, decode_measurement
from devices.scpi.driver import LINE_ENDS, TextSupply
from devices.scpi.setting import Setting, level, switch


class Owon(TextSupply):
    COMMAND_PAUSE_S = 0.05
    WATCHED_PER_READING = 1

    # None until it has been asked. Not every firmware is known to have MEAS:ALL:INFO?.
    _has_info: bool | None = None

    def identify(self) -> Identity:
        # Some Kiprim firmware ignores a bare line feed.
        self.client.ending = LINE_ENDS["crlf"]
        plate = self._nameplate()
        self.spec = codec.spec(self._recognise(plate, codec.MODELS))
        return self._identity(plate)

    def _prepare(self) -> None:
        """All that it keeps from an earlier user is its two limits, and every setting writes both."""

    def _output(self, on: bool) -> Setting:
        return switch("output", "OUTP", on)

    def _settings(self, setting: SupplySetting) -> Sequence[Setting]:
        guard_v = min(setting.guard_v, self.spec.max_voltage_v)
        guard_a = min(setting.guard_a, self.spec.max_current_a)
        return [
            level("OVP level", "VOLT:LIM", guard_v, "V", kind="ceiling", digits=2, shown=3),
            level("OCP level", "CURR:LIM", guard_a, "A", kind="ceiling"),
            level("voltage", "VOLT", setting.voltage_v, "V", digits=2, shown=3),
            level("current", "CURR", setting.current_a, "A"),
        ]

    def _measure(self) -> Reading:
        if self._has_info is not False:
            reading = self.client.ask("MEAS:ALL:INFO?", self._decode_info)
            self._has_info = reading is not None
            if reading is not None:
                return reading
        voltage_v = self.client.ask("MEAS:VOLT?", decode_measurement)
        current_a = self.client.ask("MEAS:CURR?", decode_measurement)
        return Reading(voltage_v, current_a, output_on=self.client.ask("OUTP?", decode_flag))

    def _decode_info(self, text: str) -> Reading | None:
        return None if text == codec.REFUSAL and not self._has_info else codec.decode_info(text)
