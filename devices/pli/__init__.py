"""Höcherl & Hackl PLI loads."""

from devices.family import Family, Line, imported_on_use
from devices.pli import codec
from devices.pli.driver import Pli
from devices.scpi.driver import BAUDS

FAMILY = Family(
    name="pli",
    title="Höcherl & Hackl PLI",
    driver=Pli,
    spec=codec.spec,
    emulator=imported_on_use("devices.pli.emulator:PliEmulator"),
    line=Line(),
    bauds=BAUDS,
    checked_against=(
        "example lines from its manual and from another driver, but no reply of a real one; our emulator, "
        "which PyVISA also drives"
    ),
    wiring_traps=(
        "Set its serial port to 8N1, and give its rate as `baud`. A reversed battery is shorted by a "
        "diode in the load: fit a fuse. Its voltage limit holds the battery at that voltage and never "
        "switches off. Its watchdog is not used, so leave that off."
    ),
)
