"""The Rigol DL3000's models and dialect."""

from dataclasses import dataclass

from devices.options import known_model
from devices.roles import Options
from devices.scpi.codec import decode_number, word_decoder
from devices.scpi.driver import KEYWORDS, START_WITH_DEFAULTS
from devices.spec import Accuracy, Spec


@dataclass(frozen=True)
class Model:
    low_range_a: float
    high_range_a: float
    max_power_w: float


MODELS = {
    "DL3021": Model(4, 40, 200),
    "DL3021A": Model(4, 40, 200),
    "DL3031": Model(6, 60, 350),
    "DL3031A": Model(6, 60, 350),
}
MAX_VOLTAGE_V = 150.0
LOW_RANGE_OHM = (0.08, 15.0)
HIGH_RANGE_OHM = (2.0, 15000.0)

# Bits of :STAT:QUES:COND?, each with its words and its flag.
ALARMS = {
    1: ("over-current protection", None),
    3: ("over-power protection", "over_power"),
    12: ("over-voltage protection", "over_voltage"),
    13: ("protective shutdown", None),
}

decode_mode = word_decoder({mode.upper(): mode for mode in KEYWORDS})


def decode_function(text: str) -> str:
    return "fixed" if text.upper().startswith("FIX") else text.lower()


def decode_alarms(text: str) -> tuple[str | None, frozenset[str]]:
    """What tripped, in words, and the flags."""
    bits = int(decode_number(text))
    raised = [alarm for bit, alarm in ALARMS.items() if bits >> bit & 1]
    return raised[0][0] if raised else None, frozenset(flag for _, flag in raised if flag)


def spec(options: Options) -> Spec:
    name = known_model(options, MODELS)
    model = MODELS[name or "DL3031A"]
    range_a = model.low_range_a if options.get("current_range") == "low" else model.high_range_a
    return Spec(
        model=name or "DL3000",
        max_voltage_v=MAX_VOLTAGE_V,
        max_current_a=range_a,
        max_power_w=model.max_power_w,
        modes=frozenset(KEYWORDS),
        voltage_step_v=0.001,
        current_step_a=0.001,
        voltage_accuracy=Accuracy(0.0005, 0.0002 * MAX_VOLTAGE_V),
        # Against the high range in either, as it is not certain that the low one measures any better.
        current_accuracy=Accuracy(0.0005, 0.0005 * model.high_range_a),
        stale_after_s=5.0,
        # Von is set, but it exists in CC alone and lets the load start again, so nothing is promised.
        voltage_protection="none",
        current_protection="throttles",
        power_up_advice=START_WITH_DEFAULTS,
    )
