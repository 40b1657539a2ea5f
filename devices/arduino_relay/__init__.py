"""The pit station's isolation relay, on an Arduino."""

from devices.arduino_relay.driver import SPEC, ArduinoRelay
from devices.family import Family, Line, Option, imported_on_use

FAMILY = Family(
    name="arduino-relay",
    emulator=imported_on_use("devices.arduino_relay.emulator:ArduinoRelayEmulator"),
    driver=ArduinoRelay,
    spec=lambda options: SPEC,
    title="Pit station relay on an Arduino",
    line=Line(baud=57600),
    checked_against="the source of its sketch; our emulator",
    options=(
        Option(
            "probe",
            "flag",
            "Ping it on connecting. That delays the first opening by up to 4 s.",
            default=True,
        ),
    ),
    wiring_traps=(
        "It takes up to 2 s to open, cannot report its state, and stays closed if the computer dies. "
        "Opening its port restarts most boards, which opens the relay."
    ),
)
