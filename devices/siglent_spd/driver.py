"""One output of a Siglent SPD3303X or SPD1000X."""

from collections.abc import Sequence

from devices.link import Timing
from devices.roles import Identity, Reading, SupplySetting
from devices.scpi.codec import decode_measurement, on_off
from devices.scpi.driver import TextSupply
from devices.scpi.setting import Setting, level
from devices.siglent_spd import codec

_STATUS = "SYST:STAT?"


class SiglentSpd(TextSupply):
    # Commands sent back to back get lost.
    TIMING = Timing(timeout_s=1.0, pause_s=0.025)
    COMMAND_PAUSE_S = 0.15

    def identify(self) -> Identity:
        plate = self._nameplate()
        self.spec = codec.spec(self._recognise(plate, codec.MODELS))
        self._model = codec.MODELS[plate.model]
        self._index = codec.output_number(self.options) - 1
        self._channel = f"CH{self._index + 1}"
        return self._identity(plate)

    def _prepare(self) -> None:
        self.client.correct(
            _status_bit("timer", f"TIMER {self._channel},OFF", codec.TIMER_BIT + self._index, False)
        )
        if self._model.single:
            sense = bool(self.options.get("remote_sense"))
            self.client.correct(
                _status_bit("remote sense", f"MODE:SET {'4W' if sense else '2W'}", codec.SENSE_BIT, sense)
            )
        else:
            self.client.correct(_INDEPENDENT)

    def _output(self, on: bool) -> Setting:
        return _status_bit("output", f"OUTP {self._channel},{on_off(on)}", codec.ON_BIT + self._index, on)

    def _settings(self, setting: SupplySetting) -> Sequence[Setting]:
        setpoints = [
            level("voltage", f"{self._channel}:VOLT", setting.voltage_v, "V", digits=self._model.digits),
            level("current", f"{self._channel}:CURR", setting.current_a, "A", digits=self._model.digits),
        ]
        if not self._model.single:
            return setpoints
        return [
            level("OVP level", "OVP", min(setting.guard_v, self.spec.max_voltage_v), "V", kind="ceiling"),
            level("OCP level", "OCP", min(setting.guard_a, self.spec.max_current_a), "A", kind="ceiling"),
            *setpoints,
        ]

    def _measure(self) -> Reading:
        voltage_v = self.client.ask(f"MEAS:VOLT? {self._channel}", decode_measurement)
        current_a = self.client.ask(f"MEAS:CURR? {self._channel}", decode_measurement)
        # After the measurement, so that the 0 V of an output that has just tripped is not believed.
        status = self.client.ask(_STATUS, codec.decode_status)
        on = bool(status >> codec.ON_BIT + self._index & 1)
        flags = {"cc" if status >> codec.CC_BIT + self._index & 1 else "cv"} if on else set()
        changed = None
        if not self._model.single:
            changed = _INDEPENDENT.difference(codec.COUPLINGS[status >> codec.COUPLING_BIT & 3])
        elif status >> codec.SENSE_BIT & 1:
            flags.add("remote_sense")
        return Reading(
            voltage_v, current_a, output_on=on, changed=changed if on else None, flags=frozenset(flags)
        )


_INDEPENDENT = Setting(
    "coupling of the outputs", "OUTP:TRACK 0", _STATUS, "independent", codec.decode_coupling
)


def _status_bit(name: str, command: str, bit: int, wanted: bool) -> Setting:
    return Setting(name, command, _STATUS, wanted, lambda text: bool(codec.decode_status(text) >> bit & 1))
