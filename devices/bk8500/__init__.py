"""B&K Precision 8500 and ITECH IT85xx loads."""

from devices.bk8500.driver import Bk8500
from devices.bk8500.models import MODELS, spec
from devices.family import Family, Line, Option, imported_on_use
from devices.options import address_option

FAMILY = Family(
    name="bk8500",
    emulator=imported_on_use("devices.bk8500.emulator:Bk8500Emulator"),
    driver=Bk8500,
    spec=spec,
    title="B&K Precision 8500 series, ITECH IT85xx",
    line=Line(baud=9600),
    bauds=(9600, 38400, 19200, 4800),
    search="named port",
    checked_against="frames captured from a real IT8512B; our emulator, which pybk8500 also drives",
    options=(
        address_option(0, 254),
        Option(
            "model",
            "text",
            "Lets `check` know its ratings. Needed for an older 8512, which is two models.",
            choices=tuple(MODELS),
        ),
        Option("remote_sense", "flag", "Measure the voltage at its sense terminals.", default=False),
    ),
    wiring_traps=(
        "Its DB9 socket carries TTL levels: use the maker's isolating adapter, never an RS-232 cable. "
        "It has no low-voltage cut-off that we can set, so it goes on discharging if the computer dies."
    ),
)
