"""Readings injected by hand, to prove a trip without abusing a battery."""

from dataclasses import dataclass, field

from sequencer.engine.signals import Sample
from sequencer.workflow.problems import InputError
from sequencer.workflow.units import Dimension

INJECTABLE = {
    "voltage": Dimension.VOLTAGE,
    "current": Dimension.CURRENT,
    "temperature": Dimension.TEMPERATURE,
}


@dataclass
class Overrides:
    # By the quantity and the cell; no cell means the whole battery.
    values: dict[tuple[str, int | None], float] = field(default_factory=dict)

    def set(self, quantity: str, cell: int | None, value: float | None, cells: int) -> None:
        """None gives the real reading back."""
        if cell is not None and (quantity == "current" or not 1 <= cell <= cells):
            raise InputError(
                f"there is no {quantity} of cell {cell}: this channel reads {cells} single cells."
            )
        if value is None:
            self.values.pop((quantity, cell), None)
        else:
            self.values[quantity, cell] = value

    def apply(self, sample: Sample) -> Sample:
        values = self.values
        cells = tuple(
            cell._replace(
                voltage_v=values.get(("voltage", n), cell.voltage_v),
                temperature_c=values.get(("temperature", n), cell.temperature_c),
            )
            for n, cell in enumerate(sample.cells, 1)
        )
        hottest_c = max(
            (cell.temperature_c for cell in cells if cell.temperature_c is not None), default=None
        )
        return sample._replace(
            voltage_v=values.get(("voltage", None), sample.voltage_v),
            current_a=values.get(("current", None), sample.current_a),
            temperature_c=values.get(
                ("temperature", None), sample.temperature_c if hottest_c is None else hottest_c
            ),
            cells=cells,
        )
