"""Any supply that is set by hand and switched by a relay."""

from devices.family import Family, Option, imported_on_use
from devices.manual.driver import Manual, spec

FAMILY = Family(
    name="manual",
    emulator=imported_on_use("devices.manual.emulator:ManualEmulator"),
    driver=Manual,
    spec=spec,
    title="Any supply that is set by hand and switched by a relay",
    line=None,
    checked_against="nothing: it has no protocol",
    options=(
        Option(
            "voltage",
            "number",
            "The volts that its knob is set to.",
            required=True,
            range=(0.1, 1000),
            example=12.0,
        ),
        Option(
            "current",
            "number",
            "The amperes that its knob is set to.",
            required=True,
            range=(0.001, 1000),
            example=2.0,
        ),
    ),
    wiring_traps=(
        "Its channel needs a relay, and another instrument that measures voltage and current. "
        "Nothing checks that its knobs stand where the bench file says."
    ),
)
