"""The Rigol DP800's models and dialect."""

from dataclasses import dataclass

from devices.errors import RefusedError
from devices.options import integer, known_model
from devices.roles import Options
from devices.scpi.codec import decode_measurement, unexpected, word_decoder
from devices.spec import Accuracy, Spec


@dataclass(frozen=True)
class Output:
    max_voltage_v: float
    max_current_a: float
    # Whether its voltage can be made to follow another output's.
    tracks: bool = False
    senses: bool = False


# The DP831's third output is negative, and of no use for charging.
_SERIES = {
    "DP821": (Output(60, 1), Output(8, 10, senses=True)),
    "DP831": (Output(8, 5), Output(30, 2, tracks=True)),
    "DP832": (Output(30, 3, tracks=True), Output(30, 3, tracks=True), Output(5, 3)),
}
MODELS = {name + suffix: outputs for name, outputs in _SERIES.items() for suffix in ("", "A")}
# OVP and OCP can be set this far beyond the rating.
GUARD_REACH = 1.1

decode_regulation = word_decoder({"CV": frozenset({"cv"}), "CC": frozenset({"cc"}), "UR": frozenset[str]()})


def decode_power_on(text: str) -> str:
    return "default" if text.upper().startswith("DEF") else text.lower()


def decode_measurements(text: str) -> tuple[float, float]:
    """Volts and amperes, from `V,I,P`."""
    values = [decode_measurement(field.strip()) for field in text.split(",")]
    if len(values) != 3:
        raise unexpected(text)
    return values[0], values[1]


def output_number(options: Options) -> int:
    return integer(options, "output", 1)


def digits(model: str) -> int:
    """Of a setting. Without the A, finer steps are a paid option."""
    return 3 if model.endswith("A") else 2


def spec(options: Options) -> Spec:
    name = known_model(options, MODELS)
    number = output_number(options)
    candidates = [o[number - 1] for n, o in MODELS.items() if name in (None, n) and 1 <= number <= len(o)]
    if not candidates:
        raise RefusedError(
            f"the {name or 'DP800'} has no output {number} that can charge. Correct `output` in the bench file."
        )
    if options.get("remote_sense") and not any(output.senses for output in candidates):
        raise RefusedError("only output 2 of a DP821 has sense terminals. Remove `remote_sense`.")
    step = 10.0 ** -digits(name or "")
    return Spec(
        model=name or "DP800",
        max_voltage_v=max(output.max_voltage_v for output in candidates),
        max_current_a=max(output.max_current_a for output in candidates),
        max_power_w=max(output.max_voltage_v * output.max_current_a for output in candidates),
        voltage_step_v=step,
        current_step_a=step,
        voltage_accuracy=Accuracy(0.001, 0.025) if "DP832" not in (name or "") else Accuracy(0.001, 0.01),
        current_accuracy=Accuracy(0.002, 0.01),
        reads_voltage_when_off=False,
        # Three outputs may share the port.
        reading_period_s=0.5,
        stale_after_s=5.0,
        voltage_protection="cuts",
        current_protection="cuts",
    )
