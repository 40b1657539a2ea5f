"""Rigol DP800 supplies."""

from devices.family import Family, Line, imported_on_use
from devices.options import model_option, output_option
from devices.rigol_dp800 import codec
from devices.rigol_dp800.driver import RigolDp800
from devices.scpi.driver import BAUDS, LINE_END, REMOTE_SENSE

FAMILY = Family(
    name="rigol-dp800",
    title="Rigol DP821, DP831, DP832 and their A models",
    driver=RigolDp800,
    spec=codec.spec,
    emulator=imported_on_use("devices.rigol_dp800.emulator:RigolDp800Emulator"),
    line=Line(),
    bauds=BAUDS,
    checked_against="the name that a real DP832 gave; our emulator, which PyVISA also drives",
    options=(
        output_option(3),
        model_option(codec.MODELS),
        REMOTE_SENSE,
        LINE_END,
    ),
    wiring_traps=(
        "On LAN, use socket://HOST:5555. Outputs 2 and 3 of a DP832 share their minus terminal. Off does "
        "not isolate: put a fuse and a diode or a relay between it and the battery. It gives no battery "
        "voltage while off."
    ),
)
