"""The Siglent SPD3303X's and SPD1000X's models and dialect."""

import re
from dataclasses import dataclass

from devices.errors import RefusedError
from devices.options import integer, known_model
from devices.roles import Options
from devices.scpi.codec import unexpected
from devices.spec import Accuracy, Spec


@dataclass(frozen=True)
class Model:
    max_voltage_v: float
    max_current_a: float
    digits: int
    # The SPD1000X has one output, with OVP, OCP and sense terminals. The SPD3303X has two, with none.
    single: bool


MODELS = {
    "SPD3303X": Model(32, 3.2, 3, single=False),
    "SPD3303X-E": Model(32, 3.2, 2, single=False),
    "SPD1168X": Model(16, 8, 3, single=True),
    "SPD1305X": Model(30, 5, 3, single=True),
}

# Bits of SYST:STAT? for output 1. Those of output 2 are one higher.
CC_BIT, ON_BIT, TIMER_BIT = 0, 4, 6
# SPD1000X alone.
SENSE_BIT = 5
# SPD3303X alone: two bits.
COUPLING_BIT = 2
COUPLINGS = ("unknown", "independent", "parallel", "series")


def decode_status(text: str) -> int:
    if not re.fullmatch("0x[0-9a-f]{1,4}", text, re.IGNORECASE):
        raise unexpected(text)
    return int(text, 16)


def decode_coupling(text: str) -> str:
    return COUPLINGS[decode_status(text) >> COUPLING_BIT & 3]


def output_number(options: Options) -> int:
    return integer(options, "output", 1)


def spec(options: Options) -> Spec:
    name = known_model(options, MODELS)
    number = output_number(options)
    candidates = [m for n, m in MODELS.items() if name in (None, n) and 1 <= number <= (1 if m.single else 2)]
    if not candidates:
        raise RefusedError(
            f"the {name or 'SPD'} has no programmable output {number}. Correct `output` in the bench file."
        )
    if options.get("remote_sense") and not any(model.single for model in candidates):
        raise RefusedError("the SPD3303X has no sense terminals. Remove `remote_sense`.")
    protected = all(model.single for model in candidates)
    step = 10.0 ** -min(model.digits for model in candidates)
    return Spec(
        model=name or "SPD",
        max_voltage_v=max(model.max_voltage_v for model in candidates),
        max_current_a=max(model.max_current_a for model in candidates),
        max_power_w=max(model.max_voltage_v * model.max_current_a for model in candidates),
        voltage_step_v=step,
        current_step_a=step,
        voltage_accuracy=Accuracy(0.005, 0.02) if step > 0.005 else Accuracy(0.0003, 0.01),
        current_accuracy=Accuracy(0.005, 0.02) if step > 0.005 else Accuracy(0.003, 0.01),
        reads_voltage_when_off=False,
        reading_period_s=0.5,
        stale_after_s=5.0,
        voltage_protection="cuts" if protected else "none",
        current_protection="cuts" if protected else "none",
        power_up_advice="Pull its mains plug once with the output on, and see that it comes back off.",
    )
