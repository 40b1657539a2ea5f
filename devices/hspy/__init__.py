"""HSPY supplies."""

from devices.family import Family, Line, Option, imported_on_use
from devices.hspy.driver import Hspy, spec
from devices.options import address_option

FAMILY = Family(
    name="hspy",
    driver=Hspy,
    spec=spec,
    emulator=imported_on_use("devices.hspy.emulator:HspyEmulator"),
    title="HSPY series",
    line=Line(baud=9600, stop_bits=2),
    checked_against="the two frames in the vendor's document; our emulator, which mbpoll also drives",
    options=(
        address_option(0, 15),
        Option(
            "counts_per_volt",
            "number",
            "100 if its display shows 12.34 V, 10 if 123.4 V.",
            required=True,
            range=(1, 10000),
            example=100,
        ),
        Option(
            "counts_per_amp",
            "number",
            "1000 if its display shows 1.234 A, 100 if 12.34 A.",
            required=True,
            range=(1, 100000),
            example=1000,
        ),
        Option("max_voltage", "number", "Its rating, in V.", required=True, range=(1, 2000), example=30),
        Option("max_current", "number", "Its rating, in A.", required=True, range=(0.01, 1000), example=10),
        Option("ovp_counts_per_volt", "number", "The scale of its OVP, if it has one.", range=(1, 10000)),
        Option("ocp_counts_per_amp", "number", "The scale of its OCP, if it has one.", range=(1, 100000)),
        Option("first_register", "integer", "0 or 4096. Found by itself when left out.", range=(0, 4096)),
    ),
    wiring_traps=(
        "It reports neither its model nor its scales, and a wrong scale reads back as right: with no battery "
        "connected, set a voltage and a current and compare its display. Its factory address, 0, is a "
        "broadcast to other Modbus instruments, so change it before sharing the line."
    ),
)
