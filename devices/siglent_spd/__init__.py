"""Siglent SPD3303X and SPD1000X supplies."""

from devices.family import Family, Line, imported_on_use
from devices.options import model_option, output_option
from devices.scpi.driver import REMOTE_SENSE
from devices.siglent_spd import codec
from devices.siglent_spd.driver import SiglentSpd

FAMILY = Family(
    name="siglent-spd",
    title="Siglent SPD3303X, SPD3303X-E, SPD1168X, SPD1305X",
    driver=SiglentSpd,
    spec=codec.spec,
    emulator=imported_on_use("devices.siglent_spd.emulator:SiglentSpdEmulator"),
    line=Line(),
    checked_against=(
        "commands that other drivers use, but no reply of a real one; our emulator, which PyVISA also drives"
    ),
    options=(
        output_option(2),
        model_option(codec.MODELS),
        REMOTE_SENSE,
    ),
    wiring_traps=(
        "On LAN, use socket://HOST:5025. The SPD3303X has no OVP or OCP, and its series and parallel "
        "modes are switched off. A trip of an SPD1000X is cleared at its panel. Put a fuse and a diode or "
        "a relay between it and the battery. It gives no battery voltage while off."
    ),
)
