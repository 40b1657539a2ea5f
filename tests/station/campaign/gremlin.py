"""What can go wrong with one emulated instrument, and the truth about what it did."""

import math
from random import Random

from devices.emulation.emulator import Reply
from devices.kp184.codec import Register
from devices.kp184.emulator import Kp184Emulator
from devices.modbus.emulator import RtuEmulator

LINE_FAULTS = (
    "dropped",
    "corrupt",
    "partial",
    "late",
    "repeated",
    "deaf",
    "ignored_writes",
    "unanswered_settings",
)


class Gremlin:
    """Sits between an emulator and its line."""

    def __init__(self, bench, name, seed=0):
        self.name, self.device, self.emulator = name, bench.bench.devices[name], bench.emulators[name]
        self.circuit = self.emulator.circuit
        # When a reply of its last crossed the line whole and in time.
        self.heard_at = 0.0
        # Until then, a command may not get through, or not be confirmed.
        self.impaired_until = 0.0
        # When it came on by itself or by hand, until it is next off.
        self.rogue_since = None
        self.was_ever_rogue = False
        # Called when bytes from the computer have switched it on or off.
        self.on_switched = lambda gremlin: None
        self._bench, self._clock, self._random = bench, bench.clock, Random(seed)
        self._spells = []
        self._receive, self.emulator.receive = self.emulator.receive, self._meddle

    @property
    def has_panel(self):
        return isinstance(self.emulator, RtuEmulator)

    def spoil(self, kind, for_s=math.inf, share=1.0, delay_s=0.6):
        """One of LINE_FAULTS strikes this share of its exchanges."""
        until = self._clock.now() + for_s
        self._spells.append((kind, until, share, delay_s))
        self.impair(until + delay_s * (kind in ("late", "repeated")))

    def impair(self, until):
        self.impaired_until = max(self.impaired_until, until)

    def reboot(self, down_s=0.0, *, comes_back_on=False):
        self._catch_up()
        before = dict(self.emulator.stored) if comes_back_on else {}
        self.emulator.power_cycle()
        self.rogue_since = None
        if comes_back_on:
            if not isinstance(self.emulator, Kp184Emulator):
                self.emulator.stored |= before | {self.emulator.map.output: 0}
            self.press(on=True)
        self.spoil("deaf", down_s)

    def press(self, *, on):
        self._catch_up()
        emulator = self.emulator
        if on and not emulator.output_on:
            self.rogue_since, self.was_ever_rogue = self._clock.now(), True
        emulator.store(
            Register.INPUT if isinstance(emulator, Kp184Emulator) else emulator.map.output, int(on)
        )

    def turn_knob(self, factor):
        self._catch_up()
        emulator = self.emulator
        is_load = isinstance(emulator, Kp184Emulator)
        register = Register.CURRENT_SETPOINT if is_load else emulator.map.current.register
        emulator.store(register, round(emulator.stored[register] * factor))

    def stick(self, *quantities):
        """Of "voltage_of" and "current_of". Its own protections go by the same sensor."""
        self._catch_up()
        held = {name: getattr(self.circuit, name)(self.emulator) for name in quantities}
        self.emulator.circuit = _Stuck(self.circuit, held)

    def pull_power_lead(self):
        self._catch_up()
        self.circuit.disconnect(self.emulator)

    def _catch_up(self):
        self.circuit.advance(self._clock.now())

    def _meddle(self, data, now):
        emulator, random = self.emulator, self._random
        active = {
            kind: delay_s
            for kind, until, share, delay_s in self._spells
            if now < until and random.random() < share
        }
        if "deaf" in active:
            return []
        was_on = emulator.output_on
        ignores = "ignored_writes" in active or ("unanswered_settings" in active and self._sets_a_value(data))
        if not ignores:
            replies = self._receive(data, now)
        elif not self.has_panel:
            replies = self._receive(data, now) if b"?" in data else []
        elif "ignored_writes" in active:
            emulator.store = lambda register, value: None
            replies = self._receive(data, now)
            del emulator.store
        else:
            replies = []
        if not emulator.output_on:
            self.rogue_since = None
        if emulator.output_on != was_on:
            self.on_switched(self)
        if replies and active.keys().isdisjoint(("dropped", "corrupt", "partial")):
            self.heard_at = now
        return [spoilt for reply in replies for spoilt in self._spoilt(reply, active)] if active else replies

    def _sets_a_value(self, data):
        if not self.has_panel or data[1] == 3:
            return False
        is_load = isinstance(self.emulator, Kp184Emulator)
        wanted = Register.CURRENT_SETPOINT if is_load else self.emulator.map.current.register
        return int.from_bytes(data[2:4]) == wanted

    def _spoilt(self, reply, active):
        delay_s, data = reply
        if "dropped" in active or not data:
            return []
        if "corrupt" in active:
            at = self._random.randrange(len(data))
            data = data[:at] + bytes([data[at] ^ 1 << self._random.randrange(8)]) + data[at + 1 :]
        if "partial" in active:
            data = data[: self._random.randrange(len(data))]
        replies = [Reply(delay_s + active.get("late", 0.0), data)]
        if "repeated" in active:
            replies.append(Reply(replies[0].delay_s + active["repeated"], data))
        return replies


class _Stuck:
    """A circuit as an instrument with a stuck converter sees it."""

    def __init__(self, circuit, held):
        self._circuit = circuit
        for name, value in held.items():
            setattr(self, name, lambda owner, value=value: value)

    def noisy(self, value, sigma):
        return value

    def __getattr__(self, name):
        return getattr(self._circuit, name)
