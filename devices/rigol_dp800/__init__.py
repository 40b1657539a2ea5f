"""Rigol DP800 supplies."""

from devices.family import Family, Line, Option, imported_on_use
from devices.rigol_dp800 import codec
from devices.rigol_dp800.driver import RigolDp800
from devices.scpi.driver import LINE_END, REMOTE_SENSE, model_option

FAMILY = Family(
    name="rigol-dp800",
    title="Rigol DP821, DP831, DP832 and their A models",
    driver=RigolDp800,
    spec=codec.spec,
    emulator=imported_on_use("devices.rigol_dp800.emulator:RigolDp800Emulator"),
    line=Line(),
    bauds=(9600, 115200, 57600, 38400, 19200, 4800),
    checked_against=("the name that a real DP832 gave; our emulator, which PyVISA also drives"),
    options=(
        Option("output", "integer", "Which of its outputs.", default=1, range=(1, 3), selects=True),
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
