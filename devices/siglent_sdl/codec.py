"""The Siglent SDL1000X's models and dialect."""

from collections.abc import Mapping

from devices.options import known_model
from devices.roles import Options
from devices.scpi.codec import word_decoder
from devices.scpi.driver import KEYWORDS, START_WITH_DEFAULTS
from devices.spec import Accuracy, LoadMode, Spec

MAX_POWER_W = {"SDL1020X": 200.0, "SDL1020X-E": 200.0, "SDL1030X": 300.0, "SDL1030X-E": 300.0}
CURRENT_RANGES_A = (5.0, 30.0)
VOLTAGE_RANGES_V = (36.0, 150.0)
RESISTANCE_RANGE_OHM = (0.03, 10000.0)

MODE_NAMES: Mapping[LoadMode, str] = {"cc": "CURRENT", "cv": "VOLTAGE", "cp": "POWER", "cr": "RESISTANCE"}
decode_mode = word_decoder({"LED": "led"} | {name: str(mode) for mode, name in MODE_NAMES.items()})


def spec(options: Options) -> Spec:
    name = known_model(options, MAX_POWER_W)
    range_a = CURRENT_RANGES_A[options.get("current_range") != "low"]
    return Spec(
        model=name or "SDL1000X",
        max_voltage_v=VOLTAGE_RANGES_V[1],
        max_current_a=range_a,
        max_power_w=MAX_POWER_W[name or "SDL1030X"],
        modes=frozenset(KEYWORDS),
        voltage_step_v=0.001,
        current_step_a=0.001,
        voltage_accuracy=Accuracy(0.0005, 0.0002 * VOLTAGE_RANGES_V[1]),
        current_accuracy=Accuracy(0.0005, 0.0005 * range_a),
        stale_after_s=5.0,
        # Von is set, but sources disagree on what the load does below it, so nothing is promised.
        voltage_protection="none",
        current_protection="cuts",
        power_up_advice=START_WITH_DEFAULTS,
    )
