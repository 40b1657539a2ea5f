"""The Vichy (Vici) VC8145 bench multimeter."""

from typing import TYPE_CHECKING

from devices.family import Family, Line
from devices.roles import Options
from devices.vc8145.driver import SPEC, Vc8145

if TYPE_CHECKING:
    from devices.emulation.circuit import Circuit
    from devices.emulation.emulator import Emulator


def _emulator(circuit: "Circuit", options: Options) -> "Emulator":
    from devices.vc8145.emulator import Vc8145Emulator

    return Vc8145Emulator(circuit, options)


FAMILY = Family(
    name="vc8145",
    emulator=_emulator,
    driver=Vc8145,
    spec=lambda options: SPEC,
    title="Vichy (Vici) VC8145 multimeter",
    line=Line(baud=9600),
    checked_against="a published description of its protocol, with no captured reply; our emulator",
    wiring_traps=(
        "Choose DC volts and automatic range on its panel, with hold, relative and min/max off. "
        "Searching its port for an array371x or a bk8500 switches its interface off."
    ),
)
