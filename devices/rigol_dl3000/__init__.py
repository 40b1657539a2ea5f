"""Rigol DL3000 loads."""

from devices.family import Family, Line, imported_on_use
from devices.options import model_option
from devices.rigol_dl3000 import codec
from devices.rigol_dl3000.driver import RigolDl3000
from devices.scpi.driver import BAUDS, CURRENT_RANGE, LINE_END, REMOTE_SENSE

FAMILY = Family(
    name="rigol-dl3000",
    title="Rigol DL3021, DL3031 and their A models",
    driver=RigolDl3000,
    spec=codec.spec,
    emulator=imported_on_use("devices.rigol_dl3000.emulator:RigolDl3000Emulator"),
    line=Line(),
    bauds=BAUDS,
    checked_against="two published replies; our emulator, which PyVISA also drives",
    options=(model_option(codec.MODELS), CURRENT_RANGE, REMOTE_SENSE, LINE_END),
    wiring_traps=(
        "On LAN, use socket://HOST:5555 or TCPIP::HOST::INSTR. In CC alone, its Von is set to stop the "
        "current below the end voltage, but it draws again when the battery recovers. With "
        "`remote_sense`, the sense leads must be connected."
    ),
)
