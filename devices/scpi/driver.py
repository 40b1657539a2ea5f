"""The life of a supply or a load that is driven by text. A family fills in its commands."""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import ClassVar

from devices.errors import MismatchError, RefusedError
from devices.family import Option
from devices.link import Link, NoReplyError, Timing
from devices.ratings import QUANTITIES, check_load_setting, check_supply_setting, current_limit_a
from devices.roles import (
    Identity,
    Load,
    LoadSetting,
    Options,
    Reading,
    SettingT,
    Supply,
    SupplySetting,
    Switchable,
)
from devices.scpi.client import Client
from devices.scpi.codec import Nameplate, decode_flag, decode_measurement, decode_nameplate
from devices.scpi.setting import Setting, level
from devices.spec import LoadMode, Spec

LINE_ENDS = {"lf": b"\n", "crlf": b"\r\n"}
LINE_END = Option(
    "line_end", "text", "crlf on RS-232, else lf. Found by itself if left out.", choices=tuple(LINE_ENDS)
)
REMOTE_SENSE = Option("remote_sense", "flag", "Measure the voltage through the sense leads.", default=False)
CURRENT_RANGE = Option(
    "current_range",
    "text",
    "The low range is finer, for small cells.",
    default="high",
    choices=("high", "low"),
)
# The usual rate first.
BAUDS = (9600, 115200, 57600, 38400, 19200, 4800)
START_WITH_DEFAULTS = "In its menu, have it start with the default settings, not with the last ones."

KEYWORDS: Mapping[LoadMode, str] = {"cc": "CURR", "cv": "VOLT", "cp": "POW", "cr": "RES"}


class TextDriver(Switchable[SettingT]):
    TIMING: ClassVar[Timing] = Timing(timeout_s=1.0, pause_s=0.005)
    COMMAND_PAUSE_S: ClassVar[float] = 0.02
    # How many settings each reading checks for a change at the panel.
    WATCHED_PER_READING: ClassVar[int] = 2

    spec: Spec

    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self.client = Client(link, self.TIMING, command_pause_s=self.COMMAND_PAUSE_S)
        # Only while the output has been on without a break is what we wrote known to be there still.
        self._live = False
        self._configured = False

    @abstractmethod
    def _output(self, on: bool) -> Setting: ...

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def _measure(self) -> Reading: ...

    def prepare(self) -> None:
        self._live = self._configured = False
        self.client.forget()
        self._prepare()

    def read(self) -> Reading:
        # The measurement comes last, so that it is as fresh as the time that the caller gives it.
        changed = self.client.changed(self.WATCHED_PER_READING)
        reading = self._measure()
        self._live &= bool(reading.output_on)
        blind = not (reading.output_on or self.spec.reads_voltage_when_off)
        return Reading(
            voltage_v=None if blind else reading.voltage_v,
            # The offset of an idle ammeter can lie below zero.
            current_a=None if reading.current_a is None else max(reading.current_a, 0.0),
            output_on=reading.output_on,
            tripped=reading.tripped,
            changed=changed or reading.changed,
            flags=reading.flags,
        )

    def switch_on(self) -> None:
        model, on = self.spec.model, self._output(True)
        if not self._configured:
            raise RefusedError(f"the {model} has no confirmed setting, so it stays off. Set it first.")
        if self._live and not self.client.difference(on):
            return
        self._live = False
        # It may have restarted, or been turned by hand, since it was set.
        if difference := self.client.first_difference():
            raise MismatchError(
                f"the {model} stays off, because its {difference}. Leave its panel alone, and try again."
            )
        for _ in range(2):
            self.client.tell(on.command)
            if not self.client.difference(on):
                self._live = True
                return
            # A lost command is worth a second try, but a protection is not.
            if tripped := self._measure().tripped:
                break
        raise MismatchError(
            f"the {model}'s {on.name} does not stay on ({tripped or 'it gives no cause'}). "
            "Look at its panel, and check the battery's voltage and leads."
        )

    def switch_off(self) -> None:
        self._live = False
        self.client.write(self._output(False), "Switch it off by hand.")

    def _apply(self, settings: Sequence[Setting]) -> None:
        self._configured = False
        self.client.apply(settings)
        self._configured = True

    def _nameplate(self, *, either_ending: bool = False) -> Nameplate:
        given = self.options.get("line_end")
        if either_ending and given:
            self.client.ending = LINE_ENDS[str(given)]
        try:
            return self.client.ask("*IDN?", decode_nameplate)
        except NoReplyError:
            if given or not either_ending:
                raise
        self.client.ending = LINE_ENDS["crlf" if self.client.ending == b"\n" else "lf"]
        return self.client.ask("*IDN?", decode_nameplate)

    def _recognise(self, plate: Nameplate, models: Collection[str]) -> Options:
        """The options with the model that answered."""
        if plate.model not in models:
            raise RefusedError(
                f'it calls itself "{plate.maker} {plate.model}", which this driver does not know. It knows '
                f"{', '.join(models)}. Check `driver` and `port` in the bench file."
            )
        if self.options.get("model") not in (None, plate.model):
            raise RefusedError(
                f"the bench file says {self.options['model']}, but a {plate.model} answers. "
                f"Check `port`, or put `model: {plate.model}` in the bench file."
            )
        return {**self.options, "model": plate.model}

    def _identity(self, plate: Nameplate, *, either_ending: bool = False) -> Identity:
        learned = {"line_end": "lf" if self.client.ending == b"\n" else "crlf"} if either_ending else {}
        return Identity(plate.model, self.spec, plate.serial, plate.firmware, learned)


class TextSupply(TextDriver[SupplySetting], Supply):
    @abstractmethod
    def _settings(self, setting: SupplySetting) -> Sequence[Setting]: ...

    def _clear_trips(self) -> None:
        """With the output off, before it is configured."""

    def configure(self, setting: SupplySetting) -> tuple[str, ...]:
        check_supply_setting(setting, self.spec)
        if not self._live:
            self._configured = False
            self.client.forget()
            self._clear_trips()
        self._apply(self._settings(setting))
        return ()


class TextLoad(TextDriver[LoadSetting], Load):
    # What the headers of its setpoints begin with.
    ROOT: ClassVar[str] = ":SOUR:"

    resistance_range_ohm: tuple[float, float]

    @abstractmethod
    def _mode(self, setting: LoadSetting) -> Sequence[Setting]:
        """The mode, then its ranges: what may change only with the input off."""

    @abstractmethod
    def _guards(self, setting: LoadSetting) -> Sequence[Setting]: ...

    def _setpoint(self, setting: LoadSetting) -> Setting:
        name, unit = QUANTITIES[setting.mode]
        digits = 2 if setting.mode == "cp" else 3
        return level(name, self.ROOT + KEYWORDS[setting.mode], setting.value, unit, digits=digits)

    def configure(self, setting: LoadSetting) -> tuple[str, ...]:
        check_load_setting(setting, self.spec, self.resistance_range_ohm)
        mode = self._mode(setting)
        resume = False
        if not (self._live and all(map(self.client.holds, mode))):
            on = self.client.ask(self._output(True).query, decode_flag)
            # The caller expects the input to go off for another mode, but knows nothing of ranges.
            resume = on and self._live and self.client.holds(mode[0])
            if on:
                self.switch_off()
            self._live = False
            self.client.forget()
        self._apply([*mode, *self._guards(setting), self._setpoint(setting)])
        if resume:
            self.switch_on()
        return ()

    def _guard_levels(self, setting: LoadSetting) -> tuple[float, float]:
        """In volts and amperes, within the ratings. No guard is the level that never acts."""
        return min(setting.guard_v or 0.0, self.spec.max_voltage_v), current_limit_a(setting, self.spec)

    def _measure(self) -> Reading:
        prefix = ":" if self.ROOT else ""
        on = self.client.ask(self._output(True).query, decode_flag)
        return Reading(
            voltage_v=self.client.ask(f"{prefix}MEAS:VOLT?", decode_measurement),
            current_a=self.client.ask(f"{prefix}MEAS:CURR?", decode_measurement),
            output_on=on,
            flags=frozenset({"remote_sense"} if self.options.get("remote_sense") else ()),
        )
