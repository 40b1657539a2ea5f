"""JBD battery management boards."""

from devices.family import Family, Line, imported_on_use
from devices.jbd.codec import MAX_CELLS
from devices.jbd.driver import SPEC, Jbd
from devices.self_balancing import cells_option

FAMILY = Family(
    name="jbd",
    emulator=imported_on_use("devices.jbd.emulator:JbdEmulator"),
    driver=Jbd,
    spec=lambda options: SPEC,
    title="JBD BMS (Jiabaida, Xiaoxiang, Overkill Solar)",
    line=Line(baud=9600),
    checked_against="frames captured from real boards; our emulator, which bmstools also drives",
    options=(cells_option(MAX_CELLS),),
    wiring_traps=(
        "Its UART is not isolated from the pack: use an isolating adapter, and leave the supply pin open. "
        "It balances by itself and cannot be told to. Its probes belong to no one cell."
    ),
)
