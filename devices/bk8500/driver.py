"""Drives a B&K Precision 8500 or ITECH IT85xx load. Every request gets one reply."""

from devices.bk8500 import codec, models
from devices.bk8500.codec import Command, Demand, Operation, Ratings, Register, State, Status
from devices.errors import MismatchError, RefusedError
from devices.frame26.codec import Frame, encode, find_reply
from devices.link import BadReplyError, Link, Timing
from devices.options import integer
from devices.ratings import check_load_setting, current_limit_a
from devices.roles import Identity, Load, LoadSetting, Options, Reading

_TIMING = Timing(timeout_s=0.4, pause_s=0.005)
# Each setting costs an exchange of its own to read, so they are looked over less often than the readings.
_AUDIT_PERIOD_S = 1.0
_FIXED = codec.FUNCTIONS.index("fixed")

_TRIPS = {
    Demand.REVERSED: "reversed polarity",
    Demand.OVER_VOLTAGE: "over-voltage protection",
    Demand.OVER_TEMPERATURE: "over-temperature protection",
}
_FLAGS = {
    Demand.OVER_VOLTAGE: "over_voltage",
    Demand.OVER_POWER: "over_power",
    Demand.OVER_TEMPERATURE: "over_temperature",
}


class Bk8500(Load):
    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self._address = integer(options, "address")
        self._spec = models.spec(options)
        self._resistance_ohm = Ratings.resistance_ohm
        self._on = False
        self._written: dict[Register, float] = {}
        self._audit_at = 0.0

    def identify(self) -> Identity:
        plate = codec.decode_nameplate(self._get(Command.IDENTITY))
        model, ratings = self._recognise(plate.model)
        self._spec = models.spec_of(model, ratings)
        self._resistance_ohm = ratings.resistance_ohm
        learned = {"model": model} if models.MODELS.get(model) is ratings else {}
        return Identity(model, self._spec, plate.serial or None, plate.firmware, learned)

    def read(self) -> Reading:
        state = self._state()
        sensing = Operation.REMOTE_SENSE in state.operation
        flags = {word for bit, word in _FLAGS.items() if bit in state.demand}
        trips = [words for bit, words in _TRIPS.items() if bit in state.demand]
        if sensing:
            flags.add("remote_sense")
            if Demand.SENSE_OPEN in state.demand:
                trips.append("an open sense lead")
        if self._on:
            flags |= {word for bit, word in ((Demand.CC, "cc"), (Demand.CV, "cv")) if bit in state.demand}
        return Reading(
            voltage_v=state.voltage_v,
            current_a=state.current_a,
            output_on=self._on,
            tripped=", ".join(trips) or None,
            changed=self._audit() if self._on else None,
            flags=frozenset(flags),
        )

    def prepare(self) -> None:
        self._written.clear()
        self._set(Command.REMOTE, b"\1")
        # Left in "short", the load would short the battery as soon as its input went on.
        self._write(codec.FUNCTION, _FIXED)
        self._write(codec.MAX_VOLTAGE, self._spec.max_voltage_v)
        self._write(codec.MAX_CURRENT, self._spec.max_current_a)
        self._write(codec.MAX_POWER, self._spec.max_power_w)
        self._write(codec.REMOTE_SENSE, bool(self.options["remote_sense"]))
        if Operation.TIMER in self._state().operation:
            self._write(codec.TIMER, False)
        self._written.clear()

    def configure(self, setting: LoadSetting) -> tuple[str, ...]:
        check_load_setting(setting, self._spec, self._resistance_ohm)
        mode = codec.MODES.index(setting.mode)
        if not self._on or self._written.get(codec.MODE) != mode:
            self._written.clear()
            if self._fetch(codec.MODE) != mode and Operation.INPUT_ON in self._state().operation:
                self.switch_off()
        for register, value in (
            (codec.MAX_CURRENT, current_limit_a(setting, self._spec)),
            (codec.MODE, mode),
            (codec.SETPOINTS[setting.mode], setting.value),
        ):
            if self._written.get(register) != register.decode(register.encode(value)):
                self._write(register, value)
        return ()

    def switch_on(self) -> None:
        if self._fetch(codec.FUNCTION) != _FIXED:
            self._write(codec.FUNCTION, _FIXED)
        self._set(Command.INPUT, b"\1")
        state = self._state()
        if not self._on:
            cause = ", ".join(words for bit, words in _TRIPS.items() if bit in state.demand)
            raise MismatchError(f"its input did not go on ({cause or 'no cause given'}). See its display.")

    def switch_off(self) -> None:
        self.link.hurry()
        for _ in range(3):
            self._set(Command.INPUT, b"\0")
            if Operation.INPUT_ON not in self._state().operation:
                return
        raise MismatchError("its input is still on after being told to go off. Switch it off by hand.")

    def release(self) -> None:
        self._written.clear()
        self._set(Command.REMOTE, b"\0")

    def _recognise(self, reported: str) -> tuple[str, Ratings]:
        fitting = [model for model in models.MODELS if models.reported_name(model) == reported]
        if (stated := self.options["model"]) is not None:
            if stated not in fitting:
                raise RefusedError(
                    f'the bench file says model {stated}, but the load calls itself "{reported}". '
                    "Correct or remove `model`."
                )
            fitting = [str(stated)]
        if len(fitting) == 1:
            return fitting[0], models.MODELS[fitting[0]]
        reply = self._ask(Command.RATINGS, b"", Command.RATINGS)
        if reply.command == Command.RATINGS:
            ratings = codec.decode_ratings(reply.data)
            if min(ratings.voltage_v, ratings.current_a, ratings.power_w) > 0:
                return f"IT{reported}+", ratings
        if fitting:
            choices = " or ".join(f"`model: {model}`" for model in fitting)
            raise RefusedError(
                f'two different loads call themselves "{reported}". Put {choices} in the bench file.'
            )
        raise RefusedError(
            f'the load calls itself "{reported}" and does not tell its ratings, so we cannot drive it. '
            f"The known models are {', '.join(models.MODELS)}."
        )

    def _audit(self) -> str | None:
        if self.link.clock.now() < self._audit_at:
            return None
        for register, written in self._written.items():
            if (found := self._fetch(register)) != written:
                return f"{register.name} is {register.words(found)}, not {register.words(written)}"
        self._audit_at = self.link.clock.now() + _AUDIT_PERIOD_S
        return None

    def _state(self) -> State:
        state = codec.decode_state(self._get(Command.STATE))
        self._on = Operation.INPUT_ON in state.operation
        return state

    def _write(self, register: Register, value: float) -> None:
        data = register.encode(value)
        written = register.decode(data)
        self._written.pop(register, None)
        self._set(register.write, data, f"{register.name} {register.words(written)}")
        if (found := self._fetch(register)) != written:
            raise MismatchError(
                f"{register.name} reads back as {register.words(found)}, not {register.words(written)}. "
                "Check the limits in the load's menu."
            )
        if register is not codec.FUNCTION:
            self._written[register] = written

    def _fetch(self, register: Register) -> float:
        return register.decode(self._get(register.read))

    def _get(self, command: int) -> bytes:
        reply = self._ask(command, b"", command)
        if reply.command != command:
            raise RefusedError(f"it does not take command 0x{command:02X}. Is it an 8500-series load?")
        return reply.data

    def _set(self, command: int, data: bytes, what: str = "") -> None:
        status = self._ask(command, data, Command.STATUS).data[0]
        if status in (Status.UNKNOWN_COMMAND, Status.INVALID_COMMAND):
            # It takes no setting in panel mode, to which its Local key or a power cut returns it.
            self._ask(Command.REMOTE, b"\1", Command.STATUS)
            status = self._ask(command, data, Command.STATUS).data[0]
        if status != Status.OK:
            raise RefusedError(
                f"it refused {what or f'command 0x{command:02X}'} (status 0x{status:02X}). "
                "Check the limits in the load's menu."
            )

    def _ask(self, command: int, data: bytes, answered_by: int) -> Frame:
        def parse(received: bytes) -> Frame:
            reply = find_reply(received, self._address, (answered_by, Command.STATUS))
            if reply.command == Command.STATUS and reply.data[0] == Status.BAD_CHECKSUM:
                raise BadReplyError("requests that arrive garbled")
            if reply.command != answered_by and reply.data[0] == Status.OK:
                raise BadReplyError("the reply to another request")
            return reply

        return self.link.ask(encode(Frame(self._address, command, data)), parse, _TIMING)
