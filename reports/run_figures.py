"""A run's figures, each worked out once however many workbooks, PDFs and pictures show it."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from reports import figures
from reports.figures import Figure, TimeAxis
from sequencer.record.reader import Run


@dataclass(frozen=True)
class RunFigures:
    """A figure is None where the run has nothing for it."""

    run: Run
    axis: TimeAxis = "auto"

    @cached_property
    def curve(self) -> pd.DataFrame:
        return self.run.curve()

    @cached_property
    def overview(self) -> Figure | None:
        return figures.overview(self.run, self.curve, self.axis)

    @cached_property
    def discharges(self) -> Figure | None:
        return figures.legs_overlaid(self.run, self.run.discharges, "Discharge")

    @cached_property
    def charges(self) -> Figure | None:
        return figures.legs_overlaid(self.run, self.run.charges, "Charge")

    @cached_property
    def cells(self) -> Figure | None:
        return figures.cell_voltages(self.run, self.axis)

    @cached_property
    def results(self) -> list[Figure]:
        """Every figure that the run has something for, but the overview."""
        possible = (
            figures.capacity_by_cycle(self.run),
            self.discharges,
            self.charges,
            figures.resistance_by_soc(self.run.steps),
            figures.sweep_curves(self.run),
            figures.power_through_the_day(self.run, self.axis),
            self.cells,
        )
        return [figure for figure in possible if figure]
