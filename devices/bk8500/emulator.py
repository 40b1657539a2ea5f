"""A B&K Precision 8500 or ITECH IT85xx load, byte for byte."""

from devices.bk8500 import codec, models
from devices.bk8500.codec import Command, Demand, Nameplate, Operation, State, Status
from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Reply
from devices.frame26.codec import Frame, encode
from devices.frame26.emulator import Frame26Load
from devices.models.source import Drive
from devices.roles import Options
from devices.spec import LoadMode

_REPLY_S = 0.01
_BROADCAST = 0xFF
_IDLE_A = 0.0005
_REGISTERS = (
    *(codec.MAX_VOLTAGE, codec.MAX_CURRENT, codec.MAX_POWER, codec.MODE, *codec.SETPOINTS.values()),
    *(codec.TIMER, codec.REMOTE_SENSE, codec.FUNCTION),
)
_WRITES = {register.write: register for register in _REGISTERS}
_READS = {register.read: register for register in _REGISTERS}


class Bk8500Emulator(Frame26Load):
    """`settings` holds what its panel would change. Set `tells_ratings` for an IT8500+."""

    measures_every_s = 0.125

    def __init__(self, circuit: Circuit, options: Options) -> None:
        model = str(options.get("model") or "BK8500")
        self.ratings = models.MODELS[model]
        self.nameplate = Nameplate(models.reported_name(model), "1.12", "EMULATED01")
        self.tells_ratings = False
        self.local_key = True
        self.settings: dict[codec.Register, float] = {}
        super().__init__(circuit, options, models.spec_of(model, self.ratings))

    @property
    def mode(self) -> LoadMode:
        return codec.MODES[int(self.settings[codec.MODE])]

    def power_cycle(self) -> None:
        self.settings = dict.fromkeys(_REGISTERS, 0.0) | {
            codec.MAX_VOLTAGE: self.ratings.voltage_v,
            codec.MAX_CURRENT: self.ratings.current_a,
            codec.MAX_POWER: self.ratings.power_w,
            codec.SETPOINTS["cv"]: self.ratings.voltage_v,
            codec.SETPOINTS["cr"]: self.ratings.resistance_ohm[1],
        }
        super().power_cycle()

    def is_addressed(self, address: int) -> bool:
        return address in (self.address, _BROADCAST)

    def wanted(self) -> Drive:
        if self.settings[codec.FUNCTION] == codec.FUNCTIONS.index("short"):
            return Drive("cv", 0.0)
        return Drive(self.mode, self.settings[codec.SETPOINTS[self.mode]])

    def advance(self, now: float) -> list[Reply]:
        self._take_limits()
        return super().advance(now)

    def garbled(self, raw: bytes) -> list[Reply]:
        return self._reply(Command.STATUS, bytes([Status.BAD_CHECKSUM]))

    def handle(self, frame: Frame, now: float) -> list[Reply]:
        if (data := self._read(frame.command)) is not None:
            return self._reply(frame.command, data)
        status = self._write(frame.command, frame.data)
        self._take_limits()
        # It builds the reply over the request, and leaves the rest of the data there.
        return self._reply(Command.STATUS, bytes([status]) + frame.data[1:])

    def _take_limits(self) -> None:
        self.max_voltage_v = self.settings[codec.MAX_VOLTAGE]
        self.max_current_a = self.settings[codec.MAX_CURRENT]
        self.max_power_w = self.settings[codec.MAX_POWER]

    def _read(self, command: int) -> bytes | None:
        if command == Command.STATE:
            # Reserved bytes are not zero on a real one.
            return codec.encode_state(self._state()) + b"\x80\x00\x21"
        if command == Command.IDENTITY:
            return codec.encode_nameplate(self.nameplate)
        if command == Command.RATINGS and self.tells_ratings:
            return codec.encode_ratings(self.ratings)
        register = _READS.get(command)
        return register.encode(self.settings[register]) if register else None

    def _write(self, command: int, data: bytes) -> Status:
        register = _WRITES.get(command)
        if not register and command not in (Command.REMOTE, Command.INPUT, Command.LOCAL_KEY):
            return Status.UNKNOWN_COMMAND
        if not self.remote and command != Command.REMOTE:
            return Status.INVALID_COMMAND
        if register:
            least, most = self._span(register)
            if not least <= register.decode(data) <= most:
                return Status.BAD_PARAMETER
            self.settings[register] = register.decode(data)
        elif data[0] > 1:
            return Status.BAD_PARAMETER
        elif command == Command.REMOTE:
            self.remote = bool(data[0])
        elif command == Command.INPUT:
            self.input_on = bool(data[0])
        else:
            self.local_key = bool(data[0])
        return Status.OK

    def _span(self, register: codec.Register) -> tuple[float, float]:
        return {
            codec.MAX_VOLTAGE: (0.0, self.ratings.voltage_v),
            codec.MAX_CURRENT: (0.0, self.ratings.current_a),
            codec.MAX_POWER: (0.0, self.ratings.power_w),
            codec.SETPOINTS["cc"]: (0.0, self.max_current_a),
            codec.SETPOINTS["cv"]: (0.0, self.max_voltage_v),
            codec.SETPOINTS["cp"]: (0.0, self.max_power_w),
            codec.SETPOINTS["cr"]: self.ratings.resistance_ohm,
        }.get(register, (0, len(register.choices) - 1))

    def _state(self) -> State:
        # A real one has the calibration bit set in normal use.
        operation = Operation.CALIBRATION
        for flag, present in (
            (Operation.REMOTE, self.remote),
            (Operation.INPUT_ON, self.input_on),
            (Operation.LOCAL_KEY, self.local_key),
            (Operation.REMOTE_SENSE, self.settings[codec.REMOTE_SENSE]),
            (Operation.TIMER, self.settings[codec.TIMER]),
        ):
            operation |= flag * bool(present)
        demand = Demand[self.mode.upper()]
        demand |= Demand.OVER_VOLTAGE * self.over_voltage | Demand.OVER_TEMPERATURE * self.overheated
        if self.limited_by:
            demand |= Demand.OVER_CURRENT if self.limited_by == "current" else Demand.OVER_POWER
        power_w = self.measured_v * self.measured_a
        return State(self.measured_v, self.measured_a or _IDLE_A, power_w, operation, demand)

    def _reply(self, command: int, data: bytes) -> list[Reply]:
        return [Reply(_REPLY_S, encode(Frame(self.address, command, data)))]
