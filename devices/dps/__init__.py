"""RDTech DPS and DPH supply modules."""

from devices.dps.codec import MODELS
from devices.dps.driver import Dps, spec
from devices.family import Family, Line, Option, imported_on_use

FAMILY = Family(
    name="dps",
    driver=Dps,
    spec=spec,
    emulator=imported_on_use("devices.dps.emulator:DpsEmulator"),
    title="RDTech DPS3005, DPS5005, DPS5015, DPS5020, DPS8005, DPH5005",
    line=Line(baud=9600),
    bauds=(9600, 19200, 4800, 2400),
    checked_against="the register maps of public drivers; our emulator, which mbpoll also drives",
    options=(
        Option("address", "integer", "Its bus address.", default=1, range=(1, 255), selects=True),
        Option(
            "model", "text", "Lets `check` know its ratings before it is connected.", choices=tuple(MODELS)
        ),
    ),
    wiring_traps=(
        "How it stands a battery while off or unpowered is not known: use a blocking diode or a "
        "relay. Its over-power level is left as set on its panel."
    ),
)
