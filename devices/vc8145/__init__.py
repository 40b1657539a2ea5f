"""The Vichy (Vici) VC8145 bench multimeter."""

from devices.family import Family, Line, imported_on_use
from devices.vc8145.driver import SPEC, Vc8145

FAMILY = Family(
    name="vc8145",
    emulator=imported_on_use("devices.vc8145.emulator:Vc8145Emulator"),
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
