"""Hanmatek HM305P, HM310P and HM310T supplies."""

from devices.family import Family, Line, Option, imported_on_use
from devices.hanmatek.codec import MAX_CURRENTS_A
from devices.hanmatek.driver import Hanmatek, spec
from devices.options import address_option

FAMILY = Family(
    name="hanmatek",
    driver=Hanmatek,
    spec=spec,
    emulator=imported_on_use("devices.hanmatek.emulator:HanmatekEmulator"),
    title="Hanmatek HM305P, HM310P, HM310T",
    line=Line(baud=9600),
    checked_against="the register maps of public drivers; our emulator, which mbpoll also drives",
    options=(
        address_option(1, 250),
        Option(
            "model",
            "text",
            "Needed for an HM305P, which cannot be recognised.",
            choices=tuple(MAX_CURRENTS_A),
        ),
    ),
    wiring_traps=(
        "How it stands a battery while off or unpowered is not known: use a blocking diode or a "
        "relay. We write its OVP and OCP levels; check on its panel that both are enabled. Its over-power "
        "level is left as set there."
    ),
)
