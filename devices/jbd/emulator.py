"""A JBD battery management board, byte for byte. Its MOSFETs are reported, but are not in the circuit."""

from math import inf

from devices.emulation.cell_monitor import CellMonitorEmulator
from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Reply
from devices.jbd import codec
from devices.jbd.codec import Register, Status
from devices.link import BadReplyError, IncompleteError
from devices.roles import Options

_REPLY_S = 0.03
_FORGETS_FRAGMENT_S = 0.15
_SLEEPS_AFTER_S = 60.0
# Which protection bits stop which direction.
_STOP_CHARGE, _STOP_DISCHARGE = 0b1101_0011_0101, 0b1110_1100_1010
_SOFTWARE_LOCK = 1 << 12


class JbdEmulator(CellMonitorEmulator):
    """`protection` holds its protection bits, and `balancing` the cells that it says it balances."""

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options, codec.MAX_CELLS)
        self.protection = 0
        self.balancing: set[int] = set()
        self._blocked = 0
        self._heard = b""
        self._heard_at = -inf

    def receive(self, data: bytes, now: float) -> list[Reply]:
        silence_s, self._heard_at = now - self._heard_at, now
        if silence_s > _FORGETS_FRAGMENT_S:
            self._heard = b""
        if silence_s > _SLEEPS_AFTER_S and not self.circuit.current_a:
            return []
        self._heard += data
        replies = []
        while (at := self._heard.find(codec.START)) >= 0:
            try:
                action, register, payload = codec.decode_frame(self._heard[at:])
            except IncompleteError:
                break
            except BadReplyError:
                self._heard = self._heard[at + 1 :]
                continue
            self._heard = self._heard[at + len(payload) + 7 :]
            answer = self._read(register) if action == codec.READ else self._write(register, payload)
            status = codec.ERROR if answer is None else codec.OK
            replies.append(Reply(_REPLY_S, codec.encode_frame(register, status, answer or b"")))
        return replies

    def _read(self, register: int) -> bytes | None:
        if register == Register.STATUS:
            return codec.encode_status(self._status())
        if register == Register.CELLS:
            return codec.encode_cells(self.sensed_voltages_v())
        return f"JBD-EMULATED-L{self.cells}S".encode("ascii") if register == Register.MODEL else None

    def _write(self, register: int, payload: bytes) -> bytes | None:
        if len(payload) != 2:
            return None
        if register == Register.MOSFETS:
            self._blocked = payload[1] & 3
        elif register == Register.MOSFET and (mask := {0x00: 2, 0x01: 1, 0x0A: 3}.get(payload[0])):
            self._blocked = self._blocked | mask if payload[1] else self._blocked & ~mask
        elif register not in (Register.ENTER_FACTORY, Register.LEAVE_FACTORY):
            return None
        return b""

    def _status(self) -> Status:
        soc, capacity_ah = self.gauge()
        return Status(
            voltage_v=sum(self.sensed_voltages_v()),
            current_a=self.sensed_current_a(),
            remaining_ah=capacity_ah * soc,
            nominal_ah=capacity_ah,
            cycles=0,
            made=(2022, 3, 28),
            balancing=frozenset(self.balancing),
            protection=self.protection | _SOFTWARE_LOCK * bool(self._blocked),
            version=0x20,
            soc_percent=round(100 * soc),
            charge_on=not (self._blocked & 1 or self.protection & _STOP_CHARGE),
            discharge_on=not (self._blocked & 2 or self.protection & _STOP_DISCHARGE),
            cells=self.cells,
            temperatures_c=(self.sensed_temperature_c(1), self.sensed_temperature_c(self.cells)),
        )
