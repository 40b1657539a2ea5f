"""Unequal cells in series, each with a bypass resistor that a cell monitor can switch across it."""

from math import inf
from random import Random

from devices.models.battery import Battery
from devices.models.chemistries import find_chemistry
from devices.models.curve import interpolate

# A bypass draws this C rate from a half-charged cell.
_BYPASS_RATE = 0.2
_EMPTIEST_SOC = 0.02
_CAPACITY_SCATTER = 0.01
_RESISTANCE_SCATTER = 0.1


class Pack:
    """The fullest cell starts at `soc`, and the others rest up to `spread_v` below it.

    Where that would leave one empty, all start higher. Other arguments are as for `Battery`.
    """

    def __init__(
        self,
        chemistry: str,
        cells: int,
        capacity_ah: float,
        *,
        soc: float = 0.5,
        spread_v: float | None = None,
        seed: int = 0,
        bypass_ohm: float | None = None,
        ambient_c: float = 22.0,
        resistance_ohm: float | None = None,
        health: float | None = None,
        fade_per_cycle: float | None = None,
    ) -> None:
        whole = Battery(chemistry, cells, capacity_ah, soc=soc, resistance_ohm=resistance_ohm)
        self.chemistry = chemistry
        self.cells = cells
        self.capacity_ah = capacity_ah
        self.resistance_ohm = whole.resistance_ohm
        half_v = interpolate(find_chemistry(chemistry).rest_v, 0.5)
        self.bypass_ohm = half_v / (_BYPASS_RATE * capacity_ah) if bypass_ohm is None else bypass_ohm
        if not 0 < self.bypass_ohm < inf:
            raise ValueError(f"a bypass resistor must be above 0 Ω, not {self.bypass_ohm:g} Ω")
        self.bypassed: frozenset[int] = frozenset()

        random = Random(seed)
        socs = _starting_socs(chemistry, cells, soc, spread_v)
        random.shuffle(socs)
        shares = [1 + random.uniform(-_RESISTANCE_SCATTER, _RESISTANCE_SCATTER) for _ in socs]
        self._cells = [
            Battery(
                chemistry,
                1,
                capacity_ah * (1 + random.uniform(-_CAPACITY_SCATTER, _CAPACITY_SCATTER)),
                soc=cell_soc,
                ambient_c=ambient_c,
                resistance_ohm=self.resistance_ohm * share / sum(shares),
                health=health,
                fade_per_cycle=fade_per_cycle,
            )
            for cell_soc, share in zip(socs, shares, strict=True)
        ]
        self._bypass_siemens = [0.0] * cells

    @property
    def soc(self) -> float:
        """The mean of the cells."""
        return sum(self.cell_socs()) / self.cells

    @property
    def temperature_c(self) -> float:
        """That of the warmest cell."""
        return max(self.cell_temperatures())

    def cell_socs(self) -> tuple[float, ...]:
        return tuple(cell.soc for cell in self._cells)

    def cell_temperatures(self) -> tuple[float, ...]:
        return tuple(cell.temperature_c for cell in self._cells)

    def cell_voltages(self, current_a: float) -> tuple[float, ...]:
        return tuple(
            cell.voltage_at(current_a) / (1.0 + cell.resistance_ohm * siemens)
            for cell, siemens in zip(self._cells, self._bypass_siemens, strict=True)
        )

    def bypass(self, cells: frozenset[int]) -> None:
        """Put the resistor across these cells, counted from 1, and take it off all others."""
        if strangers := [number for number in cells if not 1 <= number <= self.cells]:
            raise ValueError(f"a pack of {self.cells} cells has no cell {min(strangers)}")
        self.bypassed = frozenset(cells)
        self._bypass_siemens = [(index + 1 in cells) / self.bypass_ohm for index in range(self.cells)]

    def voltage_at(self, current_a: float) -> float:
        return sum(self.cell_voltages(current_a))

    def current_at(self, voltage_v: float) -> float:
        total_v = total_ohm = 0.0
        for cell, siemens in zip(self._cells, self._bypass_siemens, strict=True):
            open_v, ohm = cell.line_ahead()
            divider = 1.0 + ohm * siemens
            total_v += open_v / divider
            total_ohm += ohm / divider
        return (voltage_v - total_v) / total_ohm

    def step(self, current_a: float, dt_s: float) -> None:
        for cell, siemens in zip(self._cells, self._bypass_siemens, strict=True):
            bypass_a = siemens and cell.voltage_at(current_a) / (1.0 / siemens + cell.resistance_ohm)
            cell.step(current_a - bypass_a, dt_s)


def _starting_socs(chemistry: str, cells: int, soc: float, spread_v: float | None) -> list[float]:
    """Evenly spaced in resting voltage."""
    cell = find_chemistry(chemistry)
    if spread_v is None:
        spread_v = cell.spread_v
    emptiest_v, full_v = interpolate(cell.rest_v, _EMPTIEST_SOC), interpolate(cell.rest_v, 1.0)
    if not 0 <= spread_v <= full_v - emptiest_v:
        raise ValueError(
            f"{chemistry} cells can rest 0 to {full_v - emptiest_v:.2f} V apart, not {spread_v:g} V"
        )
    if cells == 1 or spread_v == 0:
        return [soc] * cells
    top_v = max(interpolate(cell.rest_v, soc), emptiest_v + spread_v)
    soc_at_v = [(voltage_v, point_soc) for point_soc, voltage_v in cell.rest_v]
    return [min(interpolate(soc_at_v, top_v - spread_v * index / (cells - 1)), 1.0) for index in range(cells)]
