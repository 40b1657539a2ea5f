"""The models and dialect of the Owon SPE, also sold as Kiprim."""

import re
from dataclasses import replace

from devices.options import known_model
from devices.roles import Options, Reading
from devices.scpi.codec import decode_flag, decode_measurement, unexpected
from devices.scpi.supply_model import SupplyModel
from devices.spec import Accuracy, Spec

MODELS = {
    "SPE3051": SupplyModel("OWON", 30, 5, 150),
    "SPE3102": SupplyModel("OWON", 30, 10, 200),
    "SPE3103": SupplyModel("OWON", 30, 10, 300),
    "SPE6053": SupplyModel("OWON", 60, 5, 300),
    "SPE6102": SupplyModel("OWON", 60, 10, 200),
    "SPE6103": SupplyModel("OWON", 60, 10, 300),
    "DC310S": SupplyModel("KIPRIM", 30, 10, 300),
    "DC605S": SupplyModel("KIPRIM", 60, 5, 300),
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
    return replace(
        model.spec(name or "SPE", Accuracy(0.001, 0.03), Accuracy(0.001, 0.02)),
        # A reading is two exchanges of a quarter of a second.
        reading_period_s=0.6,
        # Its output ramps up at about 10 V a second.
        settle_s=2.0,
        stale_after_s=6.0,
        voltage_protection="cuts",
        current_protection="cuts",
    )
