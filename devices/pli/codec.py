"""The Höcherl & Hackl PLI's dialect. The older ZS series speaks another."""

from dataclasses import replace

from devices.roles import Options
from devices.scpi.codec import word_decoder
from devices.scpi.driver import KEYWORDS, START_WITH_DEFAULTS
from devices.scpi.setting import Setting
from devices.spec import Accuracy, LoadMode, Spec

decode_mode = word_decoder({keyword: mode for mode, keyword in KEYWORDS.items()})


def mode_setting(mode: LoadMode) -> Setting:
    return Setting("mode", f"FUNC:MODE {KEYWORDS[mode]}", "FUNC:MODE?", mode, decode_mode)


def rated_spec(model: str, max_voltage_v: float, max_current_a: float, max_power_w: float) -> Spec:
    """There are dozens of models, so the load is asked for its ratings."""
    return Spec(
        model=model,
        max_voltage_v=max_voltage_v,
        max_current_a=max_current_a,
        max_power_w=max_power_w,
        modes=frozenset(KEYWORDS),
        # Cautious estimates: the maker's figures were not at hand.
        voltage_step_v=0.001,
        current_step_a=0.001,
        voltage_accuracy=Accuracy(0.002, 0.0005 * max_voltage_v),
        current_accuracy=Accuracy(0.002, 0.0005 * max_current_a),
        stale_after_s=5.0,
        voltage_protection="throttles",
        current_protection="throttles",
        power_up_advice=START_WITH_DEFAULTS,
    )


def spec(options: Options) -> Spec:
    """Until it is asked: the accuracy of a small model, and the ratings of the largest."""
    return replace(rated_spec("PLI", 60, 60, 600), max_voltage_v=1200, max_current_a=2700, max_power_w=28800)
