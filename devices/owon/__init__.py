"""Owon SPE and Kiprim DC supplies."""

from devices.family import Family, Line, imported_on_use
from devices.options import model_option
from devices.owon import codec
from devices.owon.driver import Owon

FAMILY = Family(
    name="owon",
    title="Owon SPE3051, SPE3102, SPE3103, SPE6053, SPE6102, SPE6103; Kiprim DC310S, DC605S",
    driver=Owon,
    spec=codec.spec,
    emulator=imported_on_use("devices.owon.emulator:OwonEmulator"),
    line=Line(baud=115200),
    checked_against="published replies of an SPE6103; our emulator, which owon-psu also drives",
    options=(model_option(codec.MODELS),),
    wiring_traps=(
        "The OVP and OCP levels of the last step stay set afterwards. Put a fuse and a diode or a relay "
        "between it and the battery. Its voltage is not used while it is off."
    ),
)
