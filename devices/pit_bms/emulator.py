"""The pit station's I2C adapter and the boards behind it, byte for byte."""

from math import inf
from random import Random

from devices.emulation.cell_monitor import CellMonitorEmulator
from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Reply
from devices.pit_bms import codec
from devices.pit_bms.calibration import Calibration
from devices.pit_bms.codec import Command, Request
from devices.roles import Options

# None of these three is known for the real boards.
_REPLY_S = 0.01
_CORRUPTS_WITHIN_S = 0.2
_FIRST_MINUTES = 20


class PitBmsEmulator(CellMonitorEmulator):
    """Its sensors are out by just what the options correct, so a calibrated bench reads true.

    For faults, add a cell to `silent`, or to `bypassed` as if by hand. `glitch_share` of the replies are
    zeros or random. A board that was written to too soon after another write is `corrupted` for good.
    """

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options, codec.MAX_CELLS)
        self.silent: set[int] = set()
        self.bypassed: set[int] = set()
        self.corrupted: set[int] = set()
        self.glitch_share = 0.01
        self._calibration = Calibration.of(options)
        self._random = Random(0)
        self._minutes: dict[int, int] = {}
        self._started_at: dict[int, float] = {}
        self._written_at = -inf
        self._heard = b""

    @property
    def output_on(self) -> bool:
        return bool(self.bypassed)

    def power_cycle(self) -> None:
        # The boards live on their cells, so only the adapter starts afresh.
        self._heard = b""

    def advance(self, now: float) -> list[Reply]:
        for cell in list(self.bypassed):
            if now - self._started_at.setdefault(cell, now) >= 60 * self._minutes.get(cell, _FIRST_MINUTES):
                self.bypassed.discard(cell)
        self._started_at = {cell: self._started_at[cell] for cell in self.bypassed}
        if self.pack and self.pack.bypassed != self.bypassed:
            self.pack.bypass(frozenset(self.bypassed))
        return []

    def receive(self, data: bytes, now: float) -> list[Reply]:
        *texts, self._heard = (self._heard + data).split(b"P")
        replies = []
        for request in filter(None, (codec.decode_request(text + b"P") for text in texts)):
            there = request.bus == self.options["bus"] and 1 <= request.cell <= self.cells
            there = there and request.cell not in self.silent
            if request.word is None:
                words = self._answer(request, now) if there else ()
                replies.append(Reply(_REPLY_S, codec.encode_reply(words, request.length)))
            elif there:
                self._obey(request.cell, request.command, request.word, now)
        return replies

    def _obey(self, cell: int, command: int, word: int, now: float) -> None:
        if now - self._written_at < _CORRUPTS_WITHIN_S:
            self.corrupted.add(cell)
        self._written_at = now
        if cell in self.corrupted:
            return
        if command == Command.DURATION:
            self._minutes[cell] = word & 0xFF
        elif command == Command.BYPASS:
            (self.bypassed.add if word else self.bypassed.discard)(cell)
            self._started_at[cell] = now
            self.advance(now)
        elif command == Command.ADDRESS and word != 2 * cell:
            self.silent.add(cell)

    def _answer(self, request: Request, now: float) -> tuple[int, ...]:
        cell, count = request.cell, request.length // 2
        if cell in self.corrupted:
            return tuple(self._random.randrange(0x400, 0xFFFF) for _ in range(count))
        if self._random.random() < self.glitch_share:
            ceiling = self._random.choice((1, 0x400, 0xFFFF))
            return tuple(self._random.randrange(ceiling) for _ in range(count))
        if request.command == Command.BYPASS_TIME:
            return codec.encode_time(now - self._started_at.get(cell, now))
        word = self._word(cell, request.command)
        return () if word is None else (word,)

    def _word(self, cell: int, command: int) -> int | None:
        calibration = self._calibration
        match command:
            case Command.VOLTAGE:
                return codec.encode_voltage(
                    self.sensed_voltage_v(cell) - calibration.voltage_offsets_v[cell - 1]
                )
            case Command.TEMPERATURE:
                offset_c = calibration.temperature_offsets_c[cell - 1]
                return codec.encode_temperature(self.sensed_temperature_c(cell) - offset_c)
            case Command.CURRENT if cell == 1:
                current_a = self.sensed_current_a() - calibration.current_offset_a
                return codec.encode_current(current_a / calibration.current_gain)
            case Command.BYPASSED:
                return int(cell in self.bypassed)
            case Command.PRESENCE if cell not in self.bypassed or self._random.random() < 0.5:
                return codec.PRESENT
        return None
