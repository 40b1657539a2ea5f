"""Kunkin KP184 and KP182 electronic loads."""

from devices.family import Family, Line, Option, imported_on_use
from devices.kp184 import codec, ratings
from devices.kp184.driver import Kp184
from devices.options import address_option

FAMILY = Family(
    name="kp184",
    title="Kunkin KP184, KP182",
    driver=Kp184,
    spec=ratings.spec,
    emulator=imported_on_use("devices.kp184.emulator:Kp184Emulator"),
    line=Line(baud=9600),
    bauds=(9600, 115200, 57600, 38400, 19200, 4800, 2400),
    checked_against="frames captured from two real units, one of each dialect; our emulator",
    options=(
        address_option(1, 250),
        Option(
            "model", "text", "Needed for a KP182, which cannot be recognised.", choices=tuple(ratings.MODELS)
        ),
        Option(
            "dialect",
            "text",
            "Firmware from 2020 on is new. Found by itself when left out.",
            choices=tuple(codec.CRC_ORDERS),
        ),
        Option(
            "cut_off", "flag", "False: never use its own low-voltage cut-off. Left out: use it if it has one."
        ),
        Option("remote_sense", "flag", "Measure at the sense terminals. Left out: as set on its panel."),
        Option("slew", "number", "How fast the current rises and falls, in A/ms.", range=(0.1, 500)),
        Option(
            "threshold", "number", "The voltage below which it throttles the current, in V.", range=(0, 150)
        ),
        Option(
            "end_signal",
            "text",
            "What it does at its own cut-off: beep once, beep until a key press, or set its PASS output.",
            choices=codec.END_SIGNALS,
        ),
    ),
    wiring_traps=(
        "Set ONLI to slave in its menu. It needs about 1 V to draw current. Its own cut-off ends a "
        "constant-current or constant-power discharge; in CV and CR it only throttles."
    ),
)
