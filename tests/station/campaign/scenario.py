"""A seed gives a bench, a workflow for each channel, and what goes wrong when."""

import math
from dataclasses import dataclass
from random import Random

from tests.station.campaign.gremlin import LINE_FAULTS

RECONNECT_FOR_S = 6

_RIDEN, _NEW, _OLD = "riden", "kp184, dialect: new", "kp184, dialect: old, model: KP184"
_OTHER_LOADS = ("bk8500", "array371x, model: 3711A", "rigol-dl3000", "siglent-sdl", "pli")
_OTHER_SUPPLIES = ("dps, model: DPS5020", "hanmatek", "korad", "rigol-dp800", "siglent-spd", "owon")

_CHARGE = "{type: charge, current: 2 A, voltage: 9.5 V, timeout: 1.2 s}"
_DISCHARGE = "{type: discharge, current: 3 A, min_voltage: 6 V, timeout: 1.8 s}"
_POWER = "{type: discharge, power: 20 W, min_voltage: 6 V, timeout: 1.8 s}"
# No timer ends this one, so a run that makes no headway would go on for ever.
_COUNTED = "{type: discharge, current: 3 A, min_voltage: 6 V, max_charge: 0.0008 Ah}"
_IR = "{type: ir, current1: 1 A, time1: 1.5 s, current2: 3 A, time2: 1.5 s}"
_WAIT = "{type: wait, timeout: 0.5 s}"
# Long enough that a timeout cannot hide an output that nobody is watching.
_LONG_CHARGE = _CHARGE.replace("1.2 s", "9 s")
_WORKFLOWS = (
    *[(_CHARGE, _DISCHARGE), (_DISCHARGE, _CHARGE)] * 2,
    (_CHARGE, _POWER),
    (_WAIT, _COUNTED),
    (_CHARGE, _COUNTED),
    (_IR, _CHARGE),
    (_LONG_CHARGE,),
)

_INSTRUMENT_FAULTS = (
    *LINE_FAULTS,
    *("unplug", "unplug", "reboot", "reboot_on", "panel_on", "panel_off", "panel_knob"),
    *("stuck_voltage", "stuck_current", "probe_off", "lead_off"),
)
_KINDS = (
    *_INSTRUMENT_FAULTS,
    "pause",
    "pause",
    "skip",
    "stop",
    "crash",
    "crash",
    "crash",
    "hang",
    "power_cut",
)
OF_THE_COMPUTER = ("crash", "hang", "power_cut")


@dataclass(frozen=True)
class Mishap:
    at_s: float
    kind: str
    device: str
    for_s: float = math.inf
    share: float = 1.0
    delay_s: float = 0.6


@dataclass(frozen=True)
class Scenario:
    seed: int
    layout: str
    bench: str
    # By channel. Mishaps strike the instruments and the run of the first.
    workflows: dict[str, str]
    mishaps: tuple[Mishap, ...]


def draw(seed):
    random = Random(seed)
    layout = random.choices(
        ("usual", "other load", "other supply", "meter", "relay", "one line", "two channels"),
        (58, 9, 9, 6, 6, 6, 6),
    )[0]
    load = random.choice(_OTHER_LOADS if layout == "other load" else (_NEW, _OLD))
    supply = random.choice(_OTHER_SUPPLIES) if layout == "other supply" else _RIDEN
    devices = {"psu": f"{supply}, port: p", "load": f"{load}, port: l"}
    if layout == "meter":
        devices["meter"] = "vc8145, port: m"
    elif layout == "relay":
        devices["relay"] = random.choice(("lcus", "arduino-relay")) + ", port: r"
    elif layout == "one line":
        devices["psu"] = "riden, port: l, baud: 9600, address: 2"
    channels = {"a": ", ".join(f"{name.replace('psu', 'supply')}: {name}" for name in devices)}
    workflows = {"a": random.choice(_WORKFLOWS[:4] if layout == "other load" else _WORKFLOWS)}
    struck = [*devices]
    if layout == "two channels":
        devices["other"] = f"{load}, port: l, address: 2"
        channels["b"], workflows["b"] = "load: other", (_DISCHARGE, _DISCHARGE)
    mishaps = [
        Mishap(
            round(random.uniform(0.0, 4.0), 3),
            random.choice(_KINDS),
            random.choice(struck),
            random.choice((0.3, 0.3, 1.0, 1.0, 2.0, 4.0, math.inf)),
            random.choice((0.3, 0.7, 1.0, 1.0)),
            random.choice((0.03, 0.26, 0.45, 0.6, 1.1)),
        )
        for _ in range(random.choice((1, 2, 2, 3, 4)))
    ]
    return Scenario(
        seed,
        layout,
        bench_text(devices, channels),
        {name: f"[{', '.join(steps)}]" for name, steps in workflows.items()},
        tuple(sorted(mishaps, key=lambda mishap: mishap.at_s)),
    )


def bench_text(devices, channels, reconnect_for_s=RECONNECT_FOR_S):
    return "\n".join(
        [
            "devices:",
            *(f"  {name}: {{driver: {entry}}}" for name, entry in devices.items()),
            "channels:",
            *(f"  {name}: {{{members}}}" for name, members in channels.items()),
            f"reconnect_for: {reconnect_for_s} s",
        ]
    )
