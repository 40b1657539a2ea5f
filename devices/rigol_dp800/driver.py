"""One output of a Rigol DP800. Every command names it, since another run may be using the next one."""

from collections.abc import Sequence

from devices.rigol_dp800 import codec
from devices.roles import Identity, Reading, SupplySetting
from devices.scpi.codec import decode_flag, decode_number
from devices.scpi.driver import TextSupply
from devices.scpi.setting import Setting, level, switch

_PROTECTIONS = {"OVP": "over-voltage protection", "OCP": "over-current protection"}


class RigolDp800(TextSupply):
    COMMAND_PAUSE_S = 0.05

    def identify(self) -> Identity:
        plate = self._nameplate(either_ending=True)
        self.spec = codec.spec(self._recognise(plate, codec.MODELS))
        self._number = codec.output_number(self.options)
        self._channel = f"CH{self._number}"
        return self._identity(plate, either_ending=True)

    def release(self) -> None:
        self.client.tell(":SYST:LOC")

    def _prepare(self) -> None:
        outputs = codec.MODELS[self.spec.model]
        own = outputs[self._number - 1]
        self.client.correct(
            Setting("power-on state", ":SYST:POWE DEF", ":SYST:POWE?", "default", codec.decode_power_on),
            # The timer and the delayer have no form that names an output.
            Setting(
                "selected output",
                f":INST:NSEL {self._number}",
                ":INST:NSEL?",
                float(self._number),
                decode_number,
            ),
            switch("timer", ":TIME", False),
            switch("delayer", ":DELAY", False),
        )
        for number, output in enumerate(outputs, 1):
            if own.tracks and output.tracks:
                self.client.correct(switch("tracking", ":OUTP:TRAC", False, output=f"CH{number}"))
        if own.senses:
            sense = bool(self.options.get("remote_sense"))
            self.client.correct(switch("remote sense", ":OUTP:SENS", sense, output=self._channel))
        self._clear_trips()

    def _clear_trips(self) -> None:
        # Not :SOUR:VOLT:PROT:CLE, which also switches the output back on.
        for key, name in _PROTECTIONS.items():
            clear, query = f":OUTP:{key}:CLEAR {self._channel}", f":OUTP:{key}:QUES? {self._channel}"
            self.client.correct(Setting(f"the alarm of its {name}", clear, query, False, decode_flag))

    def _output(self, on: bool) -> Setting:
        return switch("output", ":OUTP", on, output=self._channel)

    def _settings(self, setting: SupplySetting) -> Sequence[Setting]:
        channel, digits = self._channel, codec.digits(self.spec.model)
        guard_v = min(setting.guard_v, self.spec.max_voltage_v * codec.GUARD_REACH)
        guard_a = min(setting.guard_a, self.spec.max_current_a * codec.GUARD_REACH)
        return [
            level("OVP level", ":OUTP:OVP:VAL", guard_v, "V", kind="ceiling", digits=digits, output=channel),
            level("OCP level", ":OUTP:OCP:VAL", guard_a, "A", kind="ceiling", digits=digits, output=channel),
            switch("OVP", ":OUTP:OVP", True, output=channel),
            switch("OCP", ":OUTP:OCP", True, output=channel),
            level("voltage", f":SOUR{self._number}:VOLT", setting.voltage_v, "V", digits=digits),
            level(
                "current", f":SOUR{self._number}:CURR", setting.current_a, "A", digits=self._current_digits()
            ),
        ]

    def _current_digits(self) -> int:
        return 3 if self.spec.model.startswith("DP83") else codec.digits(self.spec.model)

    def _measure(self) -> Reading:
        ask, channel = self.client.ask, self._channel
        voltage_v, current_a = ask(f":MEAS:ALL? {channel}", codec.decode_measurements)
        # After the measurement, so that the 0 V of an output that has just tripped is not believed.
        if ask(f":OUTP? {channel}", decode_flag):
            flags = ask(f":OUTP:MODE? {channel}", codec.decode_regulation)
            return Reading(voltage_v, current_a, output_on=True, flags=flags)
        tripped = [
            name for key, name in _PROTECTIONS.items() if ask(f":OUTP:{key}:QUES? {channel}", decode_flag)
        ]
        return Reading(voltage_v, current_a, output_on=False, tripped=" and ".join(tripped) or None)
