"""RDTech DPS and DPH supply modules."""

from devices.dps.codec import MODELS
from devices.dps.driver import Dps, spec
from devices.family import Family, Line, imported_on_use
from devices.options import address_option, model_option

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
        address_option(1, 255),
        model_option(MODELS),
    ),
    wiring_traps=(
        "How it stands a battery while off or unpowered is not known: use a blocking diode or a "
        "relay. Its over-power level is left as set on its panel."
    ),
)
