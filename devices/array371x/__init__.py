"""Array 3710A and 3711A loads."""

from devices.array371x.driver import POWER_W, Array371x, spec
from devices.family import Family, Line, Option, imported_on_use
from devices.options import address_option

FAMILY = Family(
    name="array371x",
    emulator=imported_on_use("devices.array371x.emulator:Array371xEmulator"),
    driver=Array371x,
    spec=spec,
    title="Array 3710A, 3711A (also sold as Circuit Specialists, Tekpower and Gossen)",
    line=Line(baud=9600),
    bauds=(9600, 4800, 19200, 38400),
    search="named port",
    checked_against="the maker's protocol document and one idle reply from another driver; our emulator",
    options=(
        Option(
            "model",
            "text",
            "It cannot tell its model: 150 W or 300 W.",
            required=True,
            choices=tuple(POWER_W),
            example="3711A",
        ),
        address_option(0, 254),
    ),
    wiring_traps=(
        "Use 9600 or 4800 baud; faster rates lose frames. It has no CV mode and no low-voltage cut-off, "
        "so it goes on discharging if the computer dies."
    ),
)
