"""The pit station's cell boards, behind a serial I2C adapter."""

from devices.family import Family, Line, Option, imported_on_use
from devices.pit_bms.calibration import spec
from devices.pit_bms.codec import MAX_CELLS
from devices.pit_bms.driver import PitBms

FAMILY = Family(
    name="pit-bms",
    emulator=imported_on_use("devices.pit_bms.emulator:PitBmsEmulator"),
    driver=PitBms,
    spec=spec,
    title="Pit station BMS: a board on each of 1 to 8 cells (2013 boards)",
    line=Line(baud=57600, rts_cts=True),
    checked_against="the requests in the original station's source, with no capture; our emulator",
    options=(
        Option(
            "cells",
            "integer",
            "The number of cells. Left out: counted at the start, which misses a dead last board.",
            range=(1, MAX_CELLS),
        ),
        Option("bus", "integer", "The adapter's I2C socket.", default=3, range=(1, 4)),
        Option("voltage_offsets", "numbers", "Volts added to each cell's reading, from cell 1."),
        Option("temperature_offsets", "numbers", "°C added to each cell's reading, from cell 1."),
        Option("current_gain", "number", "Multiplies the current's reading.", default=1.0, range=(0.5, 2.0)),
        Option(
            "current_offset",
            "number",
            "Amperes added after that, so that a pack at rest reads 0 A.",
            default=0.0,
            range=(-300, 300),
        ),
    ),
    wiring_traps=(
        "Never unplug the I2C cable while it is polled, or for 15 s after: that corrupts the boards. "
        "They read 2.05 to 4.09 V a cell, too low to charge Li-ion full, and current up to 24 A in steps of "
        "0.31 A. Calibrate both. The 2014 boards have another scale and are not supported."
    ),
)
