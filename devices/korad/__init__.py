"""Korad KA3005P supplies and their relatives."""

from devices.family import Family, Line, imported_on_use
from devices.korad import codec
from devices.korad.driver import Korad
from devices.options import model_option

FAMILY = Family(
    name="korad",
    title="Korad KA3005P and its relatives from Tenma, Velleman, RND and Stamos",
    driver=Korad,
    spec=codec.spec,
    emulator=imported_on_use("devices.korad.emulator:KoradEmulator"),
    line=Line(),
    checked_against="documented frames; our emulator, which koradctl and tenma-serial also drive",
    options=(model_option(codec.MODELS),),
    wiring_traps=(
        "Its OVP and OCP trip at the setpoints, so they are switched off and nothing backs up a charge. "
        "Its panel is locked while the computer is connected: to stop it by hand, use its mains switch. "
        "Put a fuse and a diode or a relay between it and the battery. Its voltage is not used while it "
        "is off."
    ),
)
