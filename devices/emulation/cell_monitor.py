"""What an emulated cell monitor senses: a pack's own cells, or equal shares of any other source."""

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator
from devices.models.pack import Pack
from devices.options import integer
from devices.roles import Options

_ROOM_C = 22.0
_TYPICAL_CELL_V = 3.3


class CellMonitorEmulator(Emulator):
    """The biases are deliberate faults, added to what is sensed. Cells are counted from 1."""

    def __init__(self, circuit: Circuit, options: Options, most_cells: int) -> None:
        super().__init__(circuit, options)
        self.voltage_bias_v: dict[int, float] = {}
        self.temperature_bias_c: dict[int, float] = {}
        self.current_bias_a = 0.0
        self.pack = circuit.source if isinstance(circuit.source, Pack) else None
        cells = self.pack.cells if self.pack else integer(options, "cells") or self._likely_cells()
        self.cells = min(cells, most_cells)

    def sensed_voltage_v(self, cell: int) -> float:
        if self.pack:
            true_v = self.pack.cell_voltages(self.circuit.current_a)[cell - 1]
        else:
            true_v = self.circuit.voltage_v / self.cells
        return self.circuit.noisy(true_v + self.voltage_bias_v.get(cell, 0.0), 0.0005)

    def sensed_temperature_c(self, cell: int) -> float:
        true_c = self.pack.cell_temperatures()[cell - 1] if self.pack else self.circuit.source.temperature_c
        biased_c = (_ROOM_C if true_c is None else true_c) + self.temperature_bias_c.get(cell, 0.0)
        return self.circuit.noisy(biased_c, 0.05)

    def sensed_current_a(self) -> float:
        return self.circuit.current_a + self.current_bias_a

    def sensed_voltages_v(self) -> tuple[float, ...]:
        """Of every cell, within the 0 to 5 V that a BMS chip reads."""
        return tuple(min(max(self.sensed_voltage_v(cell), 0.0), 5.0) for cell in range(1, self.cells + 1))

    def gauge(self) -> tuple[float, float]:
        """How full it is, from 0 to 1, and its capacity in Ah. Both are 0 for what is no battery."""
        source = self.circuit.source
        return min(max(getattr(source, "soc", 0.0), 0.0), 1.0), getattr(source, "capacity_ah", 0.0)

    def _likely_cells(self) -> int:
        """The source's own count, unless its cells are too low for a monitor of lithium cells."""
        cells = int(getattr(self.circuit.source, "cells", 0))
        voltage_v = self.circuit.voltage_v
        return cells if cells and voltage_v / cells > 2.0 else max(1, round(voltage_v / _TYPICAL_CELL_V))
