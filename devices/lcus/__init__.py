"""LCUS USB relay boards."""

from typing import TYPE_CHECKING

from devices.family import Family, Line, Option
from devices.lcus.driver import Lcus, spec
from devices.roles import Options

if TYPE_CHECKING:
    from devices.emulation.circuit import Circuit
    from devices.emulation.emulator import Emulator


def _emulator(circuit: "Circuit", options: Options) -> "Emulator":
    from devices.lcus.emulator import LcusEmulator

    return LcusEmulator(circuit, options)


FAMILY = Family(
    name="lcus",
    emulator=_emulator,
    driver=Lcus,
    spec=spec,
    title="LCUS-1, -2, -4 and -8 USB relays",
    line=Line(baud=9600),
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
