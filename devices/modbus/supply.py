"""What the Modbus supplies share: a safe order of writes, each read back."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

from devices.errors import MismatchError, RefusedError
from devices.link import Link, Timing
from devices.modbus import rtu
from devices.modbus.client import ModbusClient
from devices.modbus.supply_map import Model, Setting, Status, SupplyMap
from devices.options import integer
from devices.roles import Options, Reading, Supply, SupplySetting

_WRITE_ATTEMPTS = 2
# For the output to follow a lower setpoint, before the protection comes down after it.
_FALL_S = 0.3


@dataclass(frozen=True)
class _Pair:
    """A setpoint and its protection, in counts."""

    setpoint: Setting
    setpoint_counts: int
    guard: Setting | None
    guard_counts: int


class ModbusSupply(Supply):
    """A family gives `identify`, which sets `model` and `map`, and `poll`."""

    TIMING = Timing(timeout_s=0.5, pause_s=0.01)
    WRITE_FUNCTION = rtu.WRITE_ONE

    model: Model
    map: SupplyMap

    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self.client = ModbusClient(link, integer(options, "address", 1), self.TIMING, self.WRITE_FUNCTION)
        # Counts by register, as last read back.
        self._known: dict[int, int] = {}
        # While this holds, nothing has happened that could make `_known` wrong.
        self._undisturbed = False
        self._configured = False
        # A trip flag stays up until the next switch-on, and is old news once we have switched off.
        self._trip_is_old = False
        # Protection registers that turned out to stop at the rating.
        self._stop_at_rating: set[int] = set()

    @abstractmethod
    def poll(self) -> Status: ...

    def before_setting(self, output_on: bool) -> None:
        """Called when the setting is written afresh, for what its scales depend on."""

    def confirm_model(self) -> None:
        if (named := self.options.get("model")) and named != self.model.name:
            raise RefusedError(
                f"the supply is model {self.model.name}, but the bench file says {named}. "
                "Correct `model` or `port` there."
            )

    def read(self) -> Reading:
        status = self.poll()
        reading = status.reading
        changed = reading.changed or self._what_changed(status)
        if changed or not reading.output_on:
            self._undisturbed = False
        tripped = None if reading.output_on or self._trip_is_old else reading.tripped
        changed = changed if self._configured else None
        if changed == reading.changed and tripped == reading.tripped:
            return reading
        return replace(reading, changed=changed, tripped=tripped)

    def _what_changed(self, status: Status) -> str | None:
        for setting, found in (
            (self.map.voltage, status.voltage_counts),
            (self.map.current, status.current_counts),
        ):
            if (known := self._known.get(setting.register, found)) != found:
                return f"{setting.name} is {setting.text(found)}, not {setting.text(known)}"
        return None

    def prepare(self) -> None:
        self._known.clear()
        self._trip_is_old = True
        self._undisturbed = self._configured = False

    def configure(self, setting: SupplySetting) -> tuple[str, ...]:
        pairs = (
            self._pair(self.map.voltage, setting.voltage_v, self.map.ovp, setting.guard_v),
            self._pair(self.map.current, setting.current_a, self.map.ocp, setting.guard_a),
        )
        is_on, self._undisturbed = self._undisturbed, False
        self._configured = False
        if not is_on:
            is_on = bool(self.client.read_one(self.map.output))
            self.before_setting(is_on)
            self._known = self._read_settings()
        before = dict(self._known)

        # While it is on, a protection that came down before its setpoint would trip.
        later = [
            pair for pair in pairs if is_on and pair.guard and pair.guard_counts < before[pair.guard.register]
        ]
        for pair in pairs:
            if pair not in later:
                self._put_guard(pair)
        # What falls goes first, so that the output never passes both the old setting and the new.
        for pair in sorted(pairs, key=lambda pair: pair.setpoint_counts > before[pair.setpoint.register]):
            self._put(pair.setpoint, pair.setpoint_counts)
        if any(pair.setpoint_counts < before[pair.setpoint.register] for pair in later):
            self.link.wait(_FALL_S)
        for pair in later:
            self._put_guard(pair)
        self._configured, self._undisturbed = True, is_on
        return ()

    def _pair(self, setpoint: Setting, value: float, guard: Setting | None, level: float) -> _Pair:
        if not 0 <= value <= setpoint.rating:
            raise RefusedError(
                f"{setpoint.name} {value:g} {setpoint.unit} is outside the {self.model.name}'s range "
                f"(0 to {setpoint.rating:g} {setpoint.unit}). Change the setting."
            )
        guard_counts = 0
        if guard:
            if not level >= 0:
                raise RefusedError(f"{guard.name} cannot be {level:g} {guard.unit}. Change the setting.")
            highest = guard.rating + (0 if guard.register in self._stop_at_rating else guard.headroom)
            # Rounded up, so that it stays outside the limit that it backs up.
            guard_counts = math.ceil(round(min(level, highest) * guard.counts_per_unit, 6))
        return _Pair(setpoint, setpoint.counts(value), guard, min(guard_counts, 0xFFFF))

    def _read_settings(self) -> dict[int, int]:
        """In each family the two setpoints are neighbours, and so are the two protections."""
        found = self.client.read(self.map.voltage.register, 2)
        return found | self.client.read(self.map.ovp.register, 2) if self.map.ovp else found

    def _put_guard(self, pair: _Pair) -> None:
        if (guard := pair.guard) is None:
            return
        try:
            self._put(guard, pair.guard_counts)
        except (MismatchError, rtu.RejectedError):
            if pair.guard_counts <= guard.counts(guard.rating):
                raise
            self._put(guard, guard.counts(guard.rating))
            self._stop_at_rating.add(guard.register)

    def _put(self, setting: Setting, counts: int) -> None:
        if self._known.get(setting.register) == counts:
            return
        self._known.pop(setting.register, None)
        if (found := self._write(setting.register, counts)) != counts:
            raise MismatchError(
                f"the {self.model.name}'s {setting.name} reads back as {setting.text(found)} after "
                f"{setting.text(counts)} was written. Leave any menu at its panel, and check that its limits "
                "and its input voltage allow this."
            )
        self._known[setting.register] = counts

    def _write(self, register: int, counts: int, attempts: int = _WRITE_ATTEMPTS) -> int:
        """Returns what it reads back."""
        for _ in range(attempts):
            self.client.write(register, counts)
            if (found := self.client.read_one(register)) == counts:
                break
        return found

    def put_choice(self, register: int, value: int, name: str) -> None:
        if self._write(register, value) != value:
            raise MismatchError(f"the {self.model.name} does not let us change {name}. Do that at its panel.")

    def switch_on(self) -> None:
        if not self._configured:
            raise RefusedError(
                f"the {self.model.name} has no confirmed setting, so it stays off. Set it first."
            )
        # It may have restarted, or been turned by hand, since it was set.
        if self.read().changed or self._read_settings() != self._known:
            self._undisturbed = False
            raise MismatchError(
                f"the {self.model.name} stays off, because its settings are no longer those written. "
                "Leave its panel alone, and try again."
            )
        self._trip_is_old = False
        for _ in range(_WRITE_ATTEMPTS):
            if self._write(self.map.output, 1, attempts=1):
                self._undisturbed = True
                return
            # Never a second time into a protection.
            if tripped := self.poll().reading.tripped:
                break
        raise MismatchError(
            f"the {self.model.name}'s output does not stay on ({tripped or 'it gives no cause'}). "
            "Look at its panel, and check the battery's voltage and leads."
        )

    def switch_off(self) -> None:
        self._undisturbed = False
        self._trip_is_old = True
        self.link.hurry()
        if self._write(self.map.output, 0):
            raise MismatchError(
                f"the {self.model.name}'s output is still on despite the command. Switch it off by hand."
            )

    def release(self) -> None:
        """We never lock the keys, so that a person can switch off. Other programs do, and it may."""
        if self.map.key_lock is not None:
            self.client.write(self.map.key_lock, 0)
