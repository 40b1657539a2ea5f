"""Drives an Array 3710A or 3711A load. Only a read is answered, so every write is followed by one."""

from collections.abc import Callable

from devices.array371x import codec
from devices.array371x.codec import Command, Control, Settings, State, Status
from devices.errors import MismatchError, RefusedError
from devices.frame26.codec import Frame, encode, find_reply
from devices.link import Link, Timing
from devices.options import integer
from devices.ratings import QUANTITIES, check_load_setting, current_limit_a
from devices.roles import Identity, Load, LoadSetting, Options, Reading
from devices.spec import Accuracy, Spec

POWER_W = {"3710A": 150.0, "3711A": 300.0}

# An overrun load recovers only in silence, which the timeout gives it.
_READ = Timing(timeout_s=0.5, pause_s=0.02)
# The pause starts when the frame is handed to the port, and at 4800 baud it is on the wire for 54 ms.
_WRITE = Timing(pause_s=0.1)

_TRIPS = {
    Status.REVERSED: "reversed polarity",
    Status.OVER_TEMPERATURE: "over-temperature protection",
    Status.OVER_VOLTAGE: "over-voltage protection",
}
_FLAGS = {
    Status.OVER_TEMPERATURE: "over_temperature",
    Status.OVER_VOLTAGE: "over_voltage",
    Status.OVER_POWER: "over_power",
}


def spec(options: Options) -> Spec:
    model = str(options.get("model"))
    return Spec(
        model=model if model in POWER_W else "371x",
        max_voltage_v=360.0,
        max_current_a=30.0,
        max_power_w=POWER_W.get(model, max(POWER_W.values())),
        min_voltage_v=0.5,
        modes=frozenset(codec.MODES),
        voltage_step_v=0.001,
        current_step_a=0.001,
        voltage_accuracy=Accuracy(0.002, 0.02),
        current_accuracy=Accuracy(0.002, 0.02),
        # Its rate of measurement is not published.
        reading_period_s=0.5,
        settle_s=1.0,
        stale_after_s=4.0,
        current_protection="throttles",
    )


class Array371x(Load):
    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self._address = integer(options, "address")
        self._spec = spec(options)
        self._on = False
        self._written: Settings | None = None

    def identify(self) -> Identity:
        if self.options["model"] not in POWER_W:
            raise RefusedError(
                "this load cannot tell its model. Put `model: 3710A` or `model: 3711A` in the bench file."
            )
        self._state()
        return Identity(self._spec.model, self._spec)

    def read(self) -> Reading:
        state = self._state()
        return Reading(
            voltage_v=state.voltage_v,
            current_a=state.current_a,
            output_on=self._on,
            tripped=_trips(state),
            changed=_changes(state, self._written) if self._written and self._on else None,
            flags=frozenset(word for bit, word in _FLAGS.items() if bit in state.status),
        )

    def prepare(self) -> None:
        self.switch_off()
        self._tell(Command.STOP_PROGRAM)
        self._write(self._settings(LoadSetting("cc", 0.0)))

    def configure(self, setting: LoadSetting) -> tuple[str, ...]:
        check_load_setting(setting, self._spec, codec.RESISTANCE_OHM)
        settings = self._settings(setting)
        if self._on and settings == self._written:
            return ()
        if not (self._on and self._written and self._written.mode == settings.mode):
            state = self._state()
            # In panel mode it ignores settings without a word.
            if Status.REMOTE not in state.status or (self._on and state.mode != settings.mode):
                self.switch_off()
        self._write(settings)
        return ()

    def switch_on(self) -> None:
        def fault(state: State) -> str | None:
            cause = _trips(state) or "no cause given"
            return None if self._on else f"its input did not go on ({cause}). See its display."

        self._insist(Command.CONTROL, bytes([Control.REMOTE | Control.INPUT_ON]), fault)

    def switch_off(self) -> None:
        def fault(state: State) -> str | None:
            return (
                "its input is still on after being told to go off. Switch it off by hand."
                if self._on
                else None
            )

        self.link.hurry()
        self._insist(Command.CONTROL, bytes([Control.REMOTE]), fault)

    def release(self) -> None:
        self._written = None
        self._tell(Command.CONTROL, b"\0")

    def _settings(self, setting: LoadSetting) -> Settings:
        counts = codec.COUNTS_PER_UNIT[setting.mode]
        return Settings(
            # What a limit of zero does is unknown.
            max_current_a=max(round(current_limit_a(setting, self._spec), 3), 0.001),
            max_power_w=self._spec.max_power_w,
            address=self._address,
            mode=setting.mode,
            value=round(setting.value * counts) / counts,
        )

    def _write(self, settings: Settings) -> None:
        def fault(state: State) -> str | None:
            changes = _changes(state, settings)
            return changes and f"it did not take its settings: {changes}. Check `model` in the bench file."

        self._written = None
        self._insist(Command.SET, codec.encode_settings(settings), fault)
        self._written = settings

    def _insist(self, command: Command, data: bytes, fault: Callable[[State], str | None]) -> None:
        """A garbled write is dropped in silence, so repeat one that does not show."""
        for _ in range(3):
            self._tell(command, data)
            if (words := fault(self._state())) is None:
                return
        raise MismatchError(words)

    def _tell(self, command: Command, data: bytes = b"") -> None:
        self.link.tell(encode(Frame(self._address, command, data)), _WRITE)

    def _state(self) -> State:
        request = encode(Frame(self._address, Command.READ))
        reply = self.link.ask(request, lambda got: find_reply(got, self._address, (Command.READ,)), _READ)
        state = codec.decode_state(reply.data)
        self._on = Status.INPUT_ON in state.status
        return state


def _trips(state: State) -> str | None:
    return ", ".join(words for bit, words in _TRIPS.items() if bit in state.status) or None


def _changes(state: State, written: Settings) -> str | None:
    if Status.REMOTE not in state.status:
        return "control is at its panel, not remote"
    compared = [
        ("current limit", state.max_current_a, written.max_current_a, "A"),
        ("power limit", state.max_power_w, written.max_power_w, "W"),
    ]
    if state.mode:
        if state.mode != written.mode:
            return f"mode is {state.mode.upper()}, not {written.mode.upper()}"
        name, unit = QUANTITIES[state.mode]
        compared.insert(0, (name, state.setpoints[codec.MODES.index(state.mode)], written.value, unit))
    for name, found, wanted, unit in compared:
        if found != wanted:
            return f"{name} is {found:g} {unit}, not {wanted:g} {unit}"
    return None
