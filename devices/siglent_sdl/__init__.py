"""Siglent SDL1000X loads."""

from devices.family import Family, Line, imported_on_use
from devices.options import model_option
from devices.scpi.driver import BAUDS, CURRENT_RANGE, REMOTE_SENSE
from devices.siglent_sdl import codec
from devices.siglent_sdl.driver import SiglentSdl

FAMILY = Family(
    name="siglent-sdl",
    title="Siglent SDL1020X, SDL1030X and their -E models",
    driver=SiglentSdl,
    spec=codec.spec,
    emulator=imported_on_use("devices.siglent_sdl.emulator:SiglentSdlEmulator"),
    line=Line(),
    bauds=BAUDS,
    checked_against="two published replies; our emulator, which PyVISA also drives",
    options=(model_option(codec.MAX_POWER_W), CURRENT_RANGE, REMOTE_SENSE),
    wiring_traps=(
        "On LAN, use socket://HOST:5025. Its Von is set below the end voltage, but is not known to act as "
        "a cut-off. It does not tell why it has switched off. For CR, choose the resistance range at "
        "its panel. With `remote_sense`, the sense leads must be connected."
    ),
)
