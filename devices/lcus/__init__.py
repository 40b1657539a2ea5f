"""LCUS USB relay boards."""

from devices.family import Family, Line, Option, imported_on_use
from devices.lcus.driver import Lcus, spec

FAMILY = Family(
    name="lcus",
    emulator=imported_on_use("devices.lcus.emulator:LcusEmulator"),
    driver=Lcus,
    spec=spec,
    title="LCUS-1, -2, -4 and -8 USB relays",
    line=Line(baud=9600),
    search="never",
    checked_against="its two published frames; our emulator",
    options=(
        Option("channel", "integer", "Which of the board's relays.", default=1, range=(1, 8), selects=True),
        Option(
            "contactor",
            "flag",
            "It only drives a larger contactor, so its own ratings do not apply.",
            default=False,
        ),
    ),
    wiring_traps=(
        "Wire through COM and NO. Its contacts take 10 A at 30 V. It never answers, so it cannot be searched "
        "for and a wrong port goes unnoticed. It stays closed if the computer dies."
    ),
)
