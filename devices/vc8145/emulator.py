"""A VC8145 across the battery, byte for byte."""

from dataclasses import replace
from random import Random

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator, Reply
from devices.roles import Options
from devices.vc8145 import codec
from devices.vc8145.codec import Display

_REPLY_S = 0.011
_MEASURES_EVERY_S = 0.25
_COUNTS = 80_000
_TOP_RANGE = 3


class Vc8145Emulator(Emulator):
    """Replace `display` to press its keys. `corrupt_share` of its replies have one wrong byte."""

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        self.voltage_bias_v = 0.0
        self.corrupt_share = 0.002
        self.interface_on = True
        self.display = Display(codec.BLANK, self._range_for(circuit.voltage_of(self)))
        self._random = Random(0)
        self._measure_at = 0.0

    def power_cycle(self) -> None:
        self.interface_on = True
        self.display = Display(codec.BLANK)

    def advance(self, now: float) -> list[Reply]:
        if now >= self._measure_at and not self.display.hold:
            self._measure_at = (now // _MEASURES_EVERY_S + 1) * _MEASURES_EVERY_S
            self.display = self._showing(
                self.circuit.noisy(self.circuit.voltage_of(self) + self.voltage_bias_v, 1e-4)
            )
        return []

    def receive(self, data: bytes, now: float) -> list[Reply]:
        replies = []
        for byte in data:
            if byte in codec.INTERFACE_OFF:
                self.interface_on = False
            elif self.interface_on and byte in codec.READ_BAR:
                # Only the length of this reply is known.
                replies.append(Reply(_REPLY_S, codec.READ_BAR + bytes(7) + b"\n"))
            elif self.interface_on and byte in codec.READ_DISPLAY:
                reply = bytearray(codec.encode_display(self.display))
                if self._random.random() < self.corrupt_share:
                    reply[self._random.randrange(len(reply))] ^= 1 << self._random.randrange(8)
                replies.append(Reply(_REPLY_S, bytes(reply)))
        return replies

    def _showing(self, voltage_v: float) -> Display:
        display = self.display
        counts = round(abs(voltage_v) * 10 ** (4 - display.range))
        # It changes down only well inside the lower range, and shows nothing while it changes.
        misfits = counts >= _COUNTS or counts < _COUNTS * 0.09
        if display.automatic and misfits and (fitting := self._range_for(voltage_v)) != display.range:
            return replace(display, characters=codec.BLANK, range=fitting)
        characters = f"{counts:05}" if counts < _COUNTS else codec.OVERLOAD
        return replace(display, characters=characters, negative=voltage_v < 0)

    @staticmethod
    def _range_for(voltage_v: float) -> int:
        fitting = (
            index for index in range(_TOP_RANGE) if round(abs(voltage_v) * 10 ** (4 - index)) < _COUNTS
        )
        return next(fitting, _TOP_RANGE)
