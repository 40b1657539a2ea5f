"""The instrument's end of a Modbus RTU line."""

import struct
from abc import abstractmethod
from collections.abc import Mapping

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator, Reply
from devices.modbus import rtu
from devices.options import integer
from devices.roles import Options

# A real frame ends after 3.5 characters of silence, but a busy computer delivers bytes less evenly than that.
_FRAME_GAP_S = 0.1
_LONGEST_FRAME = 256


class RtuEmulator(Emulator):
    """Picks out the sound frames for its own address, and is silent to all else."""

    crc_order: rtu.CrcOrder = "little"
    reply_delay_s = 0.005

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        self.address = integer(options, "address", 1)
        self._heard = b""
        self._heard_at = 0.0

    @abstractmethod
    def request_length(self, head: bytes) -> int:
        """Of the request that starts with these eight bytes."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes | None: ...

    def receive(self, data: bytes, now: float) -> list[Reply]:
        self._heard = (self._heard[-_LONGEST_FRAME:] if now - self._heard_at < _FRAME_GAP_S else b"") + data
        self._heard_at = now
        replies = []
        while request := self._next_request():
            if reply := self.answer(request):
                replies.append(Reply(self.reply_delay_s, reply))
        return replies

    def _next_request(self) -> bytes | None:
        heard = self._heard
        for start in range(len(heard) - 7):
            if heard[start] != self.address:
                continue
            end = start + self.request_length(heard[start : start + 8])
            if end <= len(heard) and rtu.is_sealed(heard[start:end], self.crc_order):
                self._heard = heard[end:]
                return heard[start:end]
        return None


class ModbusEmulator(RtuEmulator):
    """Standard holding registers: functions 03, 06 and 0x10."""

    @abstractmethod
    def holding_registers(self) -> Mapping[int, int]:
        """All that can be read, as they are now."""

    @abstractmethod
    def store(self, register: int, value: int) -> None: ...

    def request_length(self, head: bytes) -> int:
        return 9 + head[6] if head[1] == rtu.WRITE_MANY else 8

    def answer(self, request: bytes) -> bytes | None:
        function, start, count = struct.unpack(">BHH", request[1:6])
        if function == rtu.READ and 1 <= count <= 125:
            data = b""
        elif function == rtu.WRITE_ONE:
            count, data = 1, request[4:6]
        elif function == rtu.WRITE_MANY and 0 < request[6] == 2 * count:
            data = request[7:-2]
        else:
            is_known = function in (rtu.READ, rtu.WRITE_MANY)
            return self._refuse(function, rtu.ILLEGAL_VALUE if is_known else rtu.ILLEGAL_FUNCTION)
        registers, span = self.holding_registers(), range(start, start + count)
        if any(register not in registers for register in span):
            return self._refuse(function, rtu.ILLEGAL_ADDRESS)
        if function == rtu.READ:
            return rtu.read_reply(
                self.address, [min(max(registers[register], 0), 0xFFFF) for register in span]
            )
        for register, value in zip(span, struct.unpack(f">{count}H", data), strict=True):
            self.store(register, value)
        return rtu.seal(request[:6])

    def _refuse(self, function: int, code: int) -> bytes:
        return rtu.seal(bytes([self.address, function | rtu.EXCEPTION, code]))
