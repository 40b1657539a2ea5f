"""An Array 3710A or 3711A load, byte for byte."""

from devices.array371x import codec
from devices.array371x.codec import Command, Control, State, Status
from devices.array371x.driver import spec
from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Reply
from devices.frame26.codec import Frame, encode
from devices.frame26.emulator import Frame26Load
from devices.models.source import Drive
from devices.roles import Options
from devices.spec import LoadMode

# None of these times is published.
_REPLY_S = 0.02
_BUSY_S = 0.04
_RECOVERY_S = 0.2


class Array371xEmulator(Frame26Load):
    """`mode` and `setpoints` are what its panel would change. Some units may not `report_setpoints`."""

    measures_every_s = 0.5

    def __init__(self, circuit: Circuit, options: Options) -> None:
        self.mode: LoadMode = "cc"
        self.setpoints: dict[LoadMode, float] = {"cc": 0.0, "cp": 0.0, "cr": codec.RESISTANCE_OHM[1]}
        self.report_setpoints = True
        self.overruns = 0
        self._deaf_until = 0.0
        super().__init__(circuit, options, spec(options))

    def wanted(self) -> Drive:
        return Drive(self.mode, self.setpoints[self.mode])

    def handle(self, frame: Frame, now: float) -> list[Reply]:
        if now < self._deaf_until:
            self.overruns += 1
            self._deaf_until = now + _RECOVERY_S
            return []
        if frame.command == Command.READ:
            return [
                Reply(_REPLY_S, encode(Frame(self.address, Command.READ, codec.encode_state(self._state()))))
            ]
        self._deaf_until = now + _BUSY_S
        if frame.command == Command.CONTROL:
            self.remote = bool(frame.data[0] & Control.REMOTE)
            self.input_on = bool(frame.data[0] & Control.INPUT_ON)
        elif frame.command == Command.SET and self.remote and (settings := codec.decode_settings(frame.data)):
            self.address = settings.address
            self.max_current_a = min(settings.max_current_a, self.spec.max_current_a)
            self.max_power_w = min(settings.max_power_w, self.spec.max_power_w)
            self.mode = settings.mode
            self.setpoints[settings.mode] = settings.value
        return []

    def _state(self) -> State:
        status = Status(
            Status.REMOTE * self.remote
            | Status.INPUT_ON * self.input_on
            | Status.OVER_TEMPERATURE * self.overheated
            | Status.OVER_VOLTAGE * self.over_voltage
            | Status.OVER_POWER * (self.limited_by == "power")
        )
        most_ohm = codec.RESISTANCE_OHM[1]
        return State(
            current_a=self.measured_a,
            voltage_v=self.measured_v,
            power_w=self.measured_v * self.measured_a,
            max_current_a=self.max_current_a,
            max_power_w=self.max_power_w,
            resistance_ohm=min(self.measured_v / self.measured_a, most_ohm) if self.measured_a else most_ohm,
            status=status,
            mode=self.mode if self.report_setpoints else None,
            setpoints=tuple(self.setpoints[mode] * self.report_setpoints for mode in codec.MODES),
        )
