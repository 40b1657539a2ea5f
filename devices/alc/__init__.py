"""The ELV ALC 8000 and 8500 Expert chargers, also sold as Voltcraft. Each channel is one bench entry."""

from devices.alc.driver import AlcChannel
from devices.alc.ratings import FIRMWARES, MODELS, spec
from devices.family import Family, Line, Option, imported_on_use

FAMILY = Family(
    name="alc",
    title="ELV / Voltcraft ALC 8000 and 8500 Expert",
    driver=AlcChannel,
    spec=spec,
    emulator=imported_on_use("devices.alc.emulator:AlcEmulator"),
    line=Line(baud=38400, parity="E"),
    checked_against="frames captured from an 8500-2 with firmware 2.08, two from firmware 1.x, and our emulator",
    options=(
        Option("channel", "integer", "the channel on its front panel", 1, range=(1, 4), selects=True),
        Option("model", "text", "needed only if firmware 1.x does not tell it", choices=tuple(MODELS)),
        Option("firmware", "text", "found by itself; if given, it is checked", choices=FIRMWARES),
    ),
    wiring_traps=(
        "The temperature probe belongs to channel 1. Channels 1 and 2 share 40 VA and channels 3 and 4 share "
        "1 A: a job that does not fit waits. End voltages are the charger's own settings, common to all "
        "channels. Refresh ignores the set currents and uses 0.1 C, then 0.5 C. A job starts again by itself "
        "after a power cut."
    ),
)
