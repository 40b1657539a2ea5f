"""Riden RD60xx supplies."""

from devices.family import Family, Line, Option, imported_on_use
from devices.options import address_option, model_option
from devices.riden.codec import MODELS
from devices.riden.driver import Riden, spec

FAMILY = Family(
    name="riden",
    driver=Riden,
    spec=spec,
    emulator=imported_on_use("devices.riden.emulator:RidenEmulator"),
    title="Riden RD6006, RD6006P, RD6012, RD6012P, RD6018, RD6024",
    line=Line(baud=115200),
    bauds=(115200, 9600, 19200, 38400, 57600),
    checked_against="frames captured from a real RD6006; our emulator, which mbpoll and rd6006 also drive",
    options=(
        address_option(1, 255),
        model_option(MODELS),
        Option(
            "probe",
            "flag",
            "Whether its temperature probe is on the battery. Left out: it is used if it is plugged in.",
        ),
        Option("low_range", "flag", "RD6012P: use the 6 A range, which reads to 0.1 mA.", default=False),
    ),
    wiring_traps=(
        "Connect the battery's plus to the green terminal: only there can it read the battery while off. "
        "It may end a charge there by itself when the current is very low. Its probe reads whole degrees."
    ),
)
