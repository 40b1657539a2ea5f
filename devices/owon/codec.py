"""The models and dialect of the Owon SPE, also sold as Kiprim."""

import re
from dataclasses import dataclass

from devices.roles import Options, Reading
from devices.scpi.codec import decode_flag, decode_measurement, unexpected
from devices.scpi.driver import known_model
from devices.spec import Accuracy, Spec


@dataclass(frozen=True)
class Model:
    maker: str
    max_voltage_v: float
    max_current_a: float
    max_power_w: float


MODELS = {
    "SPE3051": Model("OWON", 30, 5, 150),
    "SPE3102": Model("OWON", 30, 10, 200),
    "SPE3103": Model("OWON", 30, 10, 300),
    "SPE6053": Model("OWON", 60, 5, 300),
    "SPE6102": Model("OWON", 60, 10, 200),
    "SPE6103": Model("OWON", 60, 10, 300),
    "DC310S": Model("KIPRIM", 30, 10, 300),
    "DC605S": Model("KIPRIM", 60, 5, 300),
}
REFUSAL = "ERR"
STATES = ("standby", "cv", "cc", "fault")
# In the order of their flags in MEAS:ALL:INFO?.
ALARMS = (
    ("over-voltage protection", "over_voltage"),
    ("over-current protection", None),
    ("over-temperature protection", "over_temperature"),
)


def decode_info(text: str) -> Reading:
    """The SPE6103 sends commas and ON or OFF, where the manual shows spaces and digits."""
    fields = re.split("[, ]+", text)
    if len(fields) != 7 or fields[6] not in ("0", "1", "2", "3"):
        raise unexpected(text)
    voltage_v, current_a, _ = map(decode_measurement, fields[:3])
    raised = [alarm for alarm, field in zip(ALARMS, fields[3:6], strict=True) if decode_flag(field)]
    state = STATES[int(fields[6])]
    on = state in ("cv", "cc")
    tripped = " and ".join(words for words, _ in raised) or ("a protection" if state == "fault" else None)
    flags = frozenset(flag for _, flag in raised if flag) | ({state} if on else set())
    return Reading(voltage_v, current_a, output_on=on, tripped=tripped, flags=flags)


def spec(options: Options) -> Spec:
    name = known_model(options, MODELS)
    model = MODELS[name or "SPE6103"]
    return Spec(
        model=name or "SPE",
        max_voltage_v=model.max_voltage_v,
        max_current_a=model.max_current_a,
        max_power_w=model.max_power_w,
        voltage_step_v=0.01,
        current_step_a=0.001,
        voltage_accuracy=Accuracy(0.001, 0.03),
        current_accuracy=Accuracy(0.001, 0.02),
        reads_voltage_when_off=False,
        # A reading is two exchanges of a quarter of a second.
        reading_period_s=0.6,
        # Its output ramps up at about 10 V a second.
        settle_s=2.0,
        stale_after_s=6.0,
        voltage_protection="cuts",
        current_protection="cuts",
        power_up_advice="Pull its mains plug once with the output on. If it comes back on, change that at its panel.",
    )
