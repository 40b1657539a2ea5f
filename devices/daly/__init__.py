"""Daly battery management boards that speak the A5 protocol."""

from devices.daly.codec import MAX_CELLS
from devices.daly.driver import SPEC, Daly
from devices.family import Family, Line, imported_on_use
from devices.self_balancing import cells_option

FAMILY = Family(
    name="daly",
    emulator=imported_on_use("devices.daly.emulator:DalyEmulator"),
    driver=Daly,
    spec=lambda options: SPEC,
    title="Daly smart BMS with the A5 protocol",
    line=Line(baud=9600),
    checked_against="replies captured from two real boards, but none with a fault; our emulator",
    options=(cells_option(MAX_CELLS),),
    wiring_traps=(
        "Use an isolating adapter on its UART. The H, K, M and S series and Sinowealth boards speak other "
        "protocols. It balances by itself and cannot be told to. It reads current in steps of 0.1 A."
    ),
)
