"""Reads a pack through the pit station's boards, one on each cell, and switches their bypasses."""

import math

from devices.errors import DeviceError, LinkError, MismatchError, RefusedError
from devices.link import Link
from devices.options import integer
from devices.pit_bms.boards import AdapterError, Boards, silent
from devices.pit_bms.calibration import Calibration, spec
from devices.pit_bms.codec import MAX_CELLS, MAX_MINUTES, Command
from devices.roles import BypassSetting, CellMonitor, CellReading, Identity, Options, Reading


class PitBms(CellMonitor):
    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self._boards = Boards(link, integer(options, "bus"))
        self._calibration = Calibration.of(options)
        self._cells = range(1, integer(options, "cells") + 1)
        self._wanted: frozenset[int] = frozenset()
        self._minutes = 0
        self._on = False
        # The bypasses that we started and have not yet seen end.
        self._started: set[int] = set()
        self._minutes_written: dict[int, int] = {}

    def identify(self) -> Identity:
        # With the count known, one board is enough here: a silent one must not keep us from ending the
        # others' bypasses, and every later call names it.
        if not self._cells:
            self._cells = self._count()
        elif not any(self._boards.answers(cell) for cell in self._cells):
            raise LinkError(self._no_board())
        learned = {"cells": len(self._cells)}
        found = spec({**self.options, **learned})
        return Identity(
            f"{found.model}, {len(self._cells)} cell{'s' * (len(self._cells) > 1)}", found, learned=learned
        )

    def read(self) -> Reading:
        cells = tuple(self._read_cell(cell) for cell in self._cells)
        # Last, so that it is the freshest: the relay is confirmed by it.
        current_a = self._calibration.current_a(self._boards.measure(1, Command.CURRENT))
        bypassed = {cell for cell in self._cells if cells[cell - 1].bypassed}
        self._started &= bypassed
        unasked = ", ".join(str(cell) for cell in sorted(bypassed - self._started))
        return Reading(
            voltage_v=round(sum(cell.voltage_v for cell in cells), 4),
            current_a=current_a,
            temperature_c=max(cell.temperature_c for cell in cells if cell.temperature_c is not None),
            output_on=bool(bypassed),
            changed=f"the bypass of cell {unasked} is on, not off" if unasked else None,
            cells=cells,
        )

    def prepare(self) -> None:
        self._minutes_written.clear()
        self.switch_off()
        for cell in range(len(self._cells) + 1, MAX_CELLS + 1):
            if self._boards.answers(cell):
                raise RefusedError(
                    f"a board answers for cell {cell}, but `cells` is {len(self._cells)}, so that cell "
                    "would go unwatched. Correct `cells` in the bench file."
                )

    def configure(self, setting: BypassSetting) -> tuple[str, ...]:
        if strangers := sorted(setting.cells.difference(self._cells)):
            raise RefusedError(f"there is no cell {strangers[0]} to bypass: the pack has {len(self._cells)}.")
        if setting.cells and not 0 < setting.duration_s <= MAX_MINUTES * 60:
            raise RefusedError(
                f"a bypass time of {setting.duration_s / 60:g} min is outside what the boards take "
                f"(above 0, up to {MAX_MINUTES} min)."
            )
        self._wanted = setting.cells
        self._minutes = math.ceil(round(setting.duration_s, 6) / 60) if setting.cells else 0
        if self._on:
            self._apply()
        if setting.cells and not math.isclose(self._minutes * 60, setting.duration_s):
            return (f"the boards' own bypass timer is {self._minutes} min, not {setting.duration_s:g} s",)
        return ()

    def switch_on(self) -> None:
        self._on = True
        self._apply()

    def switch_off(self) -> None:
        self._on = False
        self.link.hurry()
        faults: list[DeviceError] = []
        # Ours go first and unasked. The other boards are asked, since each write takes a second.
        for cell in sorted(self._cells, key=lambda cell: cell not in self._started):
            try:
                if cell in self._started or self._boards.bypassed(cell, afresh=True):
                    self._switch(cell, on=False)
            except AdapterError:
                raise
            except DeviceError as fault:
                faults.append(fault)
        if faults:
            raise type(faults[0])("; ".join(map(str, faults)))

    def _count(self) -> range:
        answering = [cell for cell in range(1, MAX_CELLS + 1) if self._boards.answers(cell)]
        if not answering:
            raise LinkError(self._no_board())
        cells = range(1, answering[-1] + 1)
        if gaps := [cell for cell in cells if cell not in answering]:
            raise LinkError(silent(gaps[0]))
        return cells

    def _no_board(self) -> str:
        return (
            f"the I2C adapter answers, but no BMS board does on its bus {self.options['bus']}. "
            "Check the I2C cable, and that `bus` is the socket in use"
        )

    def _read_cell(self, cell: int) -> CellReading:
        voltage_v = self._calibration.voltage_v(cell, self._boards.measure(cell, Command.VOLTAGE))
        temperature_c = self._calibration.temperature_c(cell, self._boards.measure(cell, Command.TEMPERATURE))
        if self._boards.bypassed(cell):
            try:
                return CellReading(voltage_v, temperature_c, True, self._boards.bypass_s(cell))
            except LinkError:
                # Its time may have run out between the two questions.
                if self._boards.bypassed(cell, afresh=True):
                    raise
        return CellReading(voltage_v, temperature_c)

    def _apply(self) -> None:
        """A running bypass that is still wanted keeps its timer; one that has run out starts again."""
        running = {cell for cell in self._cells if self._boards.bypassed(cell, afresh=True)}
        self._started &= running
        for cell in sorted(running - self._wanted):
            self._switch(cell, on=False)
        for cell in sorted(self._wanted - self._started):
            # The duration cannot be read back.
            if self._minutes_written.get(cell) != self._minutes:
                self._boards.write(cell, Command.DURATION, self._minutes)
                self._minutes_written[cell] = self._minutes
            self._started.add(cell)
            self._switch(cell, on=True)

    def _switch(self, cell: int, *, on: bool) -> None:
        for _ in range(2):
            self._boards.write(cell, Command.BYPASS, on)
            if self._boards.bypassed(cell, afresh=True) == on:
                if not on:
                    self._started.discard(cell)
                return
        raise MismatchError(
            f"the bypass of cell {cell} did not go {'on' if on else 'off'}. Its board may have to be reflashed"
        )
