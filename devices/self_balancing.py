"""What battery management boards have in common: they balance and protect by themselves, and we only read."""

from collections.abc import Collection, Sequence
from typing import ClassVar

from devices.errors import LinkError, RefusedError
from devices.family import Option
from devices.link import Link
from devices.options import integer
from devices.roles import BypassSetting, CellMonitor, CellReading, Options, Reading
from devices.spec import Accuracy, Spec


def cells_option(most: int) -> Option:
    return Option("cells", "integer", "The number of cells. Left out: as the BMS says.", range=(1, most))


def board_spec(
    model: str, *, current_step_a: float, current_error_a: float, temperature_step_c: float
) -> Spec:
    """No maker publishes its accuracy or its rate of measurement, so those are cautious estimates."""
    return Spec(
        model=model,
        voltage_step_v=0.001,
        current_step_a=current_step_a,
        temperature_step_c=temperature_step_c,
        voltage_accuracy=Accuracy(0.005, 0.01),
        current_accuracy=Accuracy(0.03, current_error_a),
        reading_period_s=1.0,
        settle_s=2.0,
        stale_after_s=6.0,
        cell_range_v=(0.0, 5.0),
    )


class SelfBalancing(CellMonitor):
    MAKER: ClassVar[str]

    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self.cells = integer(options, "cells")
        self._balancing_since: dict[int, float] = {}

    def configure(self, setting: BypassSetting) -> tuple[str, ...]:
        if setting.cells:
            raise RefusedError(
                f"a {self.MAKER} BMS balances by itself and cannot be told to. Leave out `balance`."
            )
        return ()

    def switch_on(self) -> None:
        """It has nothing that we switch."""

    def switch_off(self) -> None:
        """It has nothing that we switch."""

    def settle_cells(self, count: int) -> None:
        """Takes the board's own count, unless the bench file gives another."""
        if self.cells and count != self.cells:
            raise RefusedError(
                f"the BMS is set up for {count} cells, but `cells` is {self.cells}. Correct one of them."
            )
        self.cells = count

    def reading(
        self,
        voltages_v: Sequence[float],
        current_a: float,
        temperature_c: float | None,
        balancing: Collection[int],
        protections: Sequence[str],
    ) -> Reading:
        if not voltages_v or len(voltages_v) != self.cells:
            raise LinkError(
                f"the BMS reports {len(voltages_v)} cells, not {self.cells}. Check its sense leads"
            )
        if 0 in voltages_v:
            raise LinkError(
                f"the BMS sees no voltage at cell {voltages_v.index(0) + 1}. Check its sense leads"
            )
        now = self.link.clock.now()
        since = self._balancing_since = {cell: self._balancing_since.get(cell, now) for cell in balancing}
        return Reading(
            voltage_v=round(sum(voltages_v), 3),
            current_a=current_a,
            temperature_c=temperature_c,
            tripped=f"BMS protection: {', '.join(protections)}" if protections else None,
            cells=tuple(
                CellReading(voltage_v, bypassed=cell in since, bypass_s=now - since.get(cell, now))
                for cell, voltage_v in enumerate(voltages_v, 1)
            ),
        )
