"""A Daly battery management board, byte for byte. Its MOSFETs are reported, but are not in the circuit."""

from math import inf

from devices.daly import codec
from devices.daly.codec import Command
from devices.emulation.cell_monitor import CellMonitorEmulator
from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Reply
from devices.roles import Options

_REPLY_S = 0.01
# A request that comes sooner after the one before is lost.
_LEAST_GAP_S = 0.02
_SENSORS = 2


class DalyEmulator(CellMonitorEmulator):
    """`faults` holds its fault bits, and `balancing` the cells that it says it balances."""

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options, codec.MAX_CELLS)
        self.faults = 0
        self.balancing: set[int] = set()
        # Boards differ in both.
        self.discharge_is_positive = True
        self.sends_spare_frames = True
        self._heard = b""
        self._asked_at = -inf
        self._leftovers = bytes(8)
        self._counter = 0

    def receive(self, data: bytes, now: float) -> list[Reply]:
        self._heard += data
        requests = list(codec.split_frames(self._heard))
        self._heard = b"" if requests else self._heard[-codec.LENGTH :]
        frames = b""
        for address, command, _ in requests:
            if address not in (codec.COMPUTER, codec.APP) or now - self._asked_at < _LEAST_GAP_S:
                continue
            self._asked_at = now
            for used in self._answer(command):
                self._leftovers = used + self._leftovers[len(used) :]
                frames += codec.encode_frame(codec.BOARD, command, self._leftovers)
        return [Reply(_REPLY_S, frames)] if frames else []

    def _answer(self, command: int) -> list[bytes]:
        cells_mv = [round(voltage_v * 1000) for voltage_v in self.sensed_voltages_v()]
        probes = [
            min(max(round(self.sensed_temperature_c(cell)) + codec.ZERO_C, 0), 255)
            for cell in (1, self.cells)
        ]
        tenths_a = round(self.sensed_current_a() * 10)
        soc, capacity_ah = self.gauge()
        match command:
            case Command.PACK:
                current = codec.ZERO_CURRENT + (-tenths_a if self.discharge_is_positive else tenths_a)
                return [codec.PACK.pack(round(sum(cells_mv) / 100), current, round(soc * 1000))]
            case Command.CELL_RANGE:
                return [codec.CELL_RANGE.pack(*_extremes(cells_mv))]
            case Command.TEMPERATURE_RANGE:
                return [bytes(_extremes(probes))]
            case Command.MOSFETS:
                state = codec.CHARGING if tenths_a > 0 else codec.DISCHARGING if tenths_a else codec.RESTING
                self._counter = (self._counter + 1) % 256
                left_mah = round(soc * 1000 * capacity_ah)
                return [codec.MOSFETS.pack(state, True, True, self._counter, left_mah)]
            case Command.COUNTS:
                return [codec.COUNTS.pack(self.cells, _SENSORS, False, False, 0, 0)]
            case Command.CELLS:
                spare = [0] * (codec.MAX_CELLS - self.cells) * self.sends_spare_frames
                return _numbered(
                    b"".join(mv.to_bytes(2) for mv in cells_mv + spare), 2 * codec.CELLS_PER_FRAME
                )
            case Command.TEMPERATURES:
                return _numbered(bytes(probes) + bytes(12 * self.sends_spare_frames), codec.SENSORS_PER_FRAME)
            case Command.BALANCING:
                return [sum(1 << cell - 1 for cell in self.balancing).to_bytes(8, "little")]
            case Command.FAULTS:
                return [self.faults.to_bytes(8, "little")]
        return []


def _extremes(values: list[int]) -> tuple[int, int, int, int]:
    return max(values), values.index(max(values)) + 1, min(values), values.index(min(values)) + 1


def _numbered(data: bytes, size: int) -> list[bytes]:
    return [bytes([number]) + data[at : at + size] for number, at in enumerate(range(0, len(data), size), 1)]
