"""The Korad KA3005P's protocol: text with no terminator and no checksum, where a pause ends a message."""

import re
from dataclasses import replace

from devices.link import IncompleteError
from devices.options import known_model
from devices.roles import Options
from devices.scpi.codec import Nameplate, unexpected
from devices.scpi.setting import Setting, rounded
from devices.scpi.supply_model import SupplyModel
from devices.spec import Accuracy, Spec

# The 10 A models are left out: it is not known how they write 10 A in five characters.
MODELS = {
    "KA3005P": SupplyModel("KORAD", 30, 5),
    "KD3005P": SupplyModel("KORAD", 30, 5),
    "KA6003P": SupplyModel("KORAD", 60, 3),
    "KD6005P": SupplyModel("KORAD", 60, 5),
    "LABPS3005D": SupplyModel("VELLEMAN", 30, 5),
    "PS3005D": SupplyModel("VELLEMAN", 30, 5),
    "72-2535": SupplyModel("TENMA", 30, 3),
    "72-2540": SupplyModel("TENMA", 30, 5),
    "72-2545": SupplyModel("TENMA", 60, 2),
    "72-2550": SupplyModel("TENMA", 60, 3),
    "72-2705": SupplyModel("TENMA", 30, 3),
    "72-2710": SupplyModel("TENMA", 30, 5),
    "72-2940": SupplyModel("TENMA", 60, 5),
    "S-LS-31": SupplyModel("", 30, 5),
}
# The other status bits differ from one firmware to the next.
CV_MASK, ON_MASK = 0x01, 0x40
PAUSE_S = 0.08
# After a command or STATUS?, for the one firmware that needs it.
SLOW_PAUSE_S = 0.53

_NAMEPLATE = re.compile(
    r"(?P<maker>KORAD|TENMA|VELLEMAN|RND 320-)? ?(?P<model>[A-Z0-9][A-Z0-9 -]*?) ?(?P<firmware>V\d+\.\d+)"
    r"(?: SN: ?(?P<serial>\w+))?",
    re.ASCII,
)


def decode_nameplate(text: str) -> Nameplate:
    if not (match := _NAMEPLATE.fullmatch(text.rstrip("\x00\x01\xbc\r\n "))):
        raise unexpected(text)
    return Nameplate(
        (match["maker"] or "").removesuffix(" 320-"), *match.group("model", "serial", "firmware")
    )


def is_slow(plate: Nameplate) -> bool:
    return (plate.model, plate.firmware) == ("PS3005D", "V1.3")


def decode_voltage(text: str) -> float:
    return _five_characters(text.rstrip("\x00"), r"\d\d\.\d\d")


def decode_current(text: str) -> float:
    return _five_characters(text.rstrip("\x00"), r"\d\.\d\d\d")


def decode_current_setpoint(text: str) -> float:
    """A stray sixth byte can follow."""
    return decode_current(text[:5] if len(text) == 6 else text)


def decode_status(text: str) -> int:
    if len(text) != 1:
        raise unexpected(text)
    return ord(text)


def voltage_setting(voltage_v: float) -> Setting:
    value = rounded(voltage_v, 2)
    return Setting("voltage", f"VSET1:{value:05.2f}", "VSET1?", value, decode_voltage, "setpoint", "V", 0.005)


def current_setting(current_a: float) -> Setting:
    value = rounded(current_a, 3)
    return Setting(
        "current", f"ISET1:{value:.3f}", "ISET1?", value, decode_current_setpoint, "setpoint", "A", 0.0005
    )


def output_setting(on: bool) -> Setting:
    return Setting("output", f"OUT{on:d}", "STATUS?", on, lambda text: bool(decode_status(text) & ON_MASK))


def _five_characters(text: str, form: str) -> float:
    if len(text) < 5:
        raise IncompleteError
    if not re.fullmatch(form, text, re.ASCII):
        raise unexpected(text)
    return float(text)


def spec(options: Options) -> Spec:
    name = known_model(options, MODELS)
    model = MODELS[name or "KD6005P"]
    return replace(
        model.spec(name or "KAxxxxP", Accuracy(0.005, 0.02), Accuracy(0.005, 0.01)),
        reading_period_s=0.5,
        settle_s=1.0,
        stale_after_s=5.0,
    )
