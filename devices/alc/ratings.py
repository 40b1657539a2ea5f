"""The models, and what each channel can do. The figures are the 8500's; none were found for the 8000."""

from dataclasses import dataclass

from devices.alc.codec import CHEMISTRIES, PROGRAMS
from devices.errors import RefusedError
from devices.roles import Options
from devices.spec import Spec

FIRMWARES = ("1.x", "2.x")
REFRESH_PERIOD_S = 5.0
MAX_CELLS = 20
MAX_CAPACITY_AH = 200.0
MAX_PAUSE_S = 3600
NICKEL = ("nicd", "nimh", "nizn")
NICKEL_PROGRAMS = ("form", "cycle", "refresh")
# Refresh runs at these rates, whatever currents are set: for its first charge, and from then on.
REFRESH_RATES = (0.1, 0.5)
# What a nickel cell counts as against a channel's voltage.
NICKEL_CELL_V = 1.5
# A cell's end voltage and charge voltage, as read from one charger. Its owner can change them.
USUAL_CELL_V: dict[str, tuple[float, float | None]] = {
    "nicd": (0.9, None),
    "nimh": (1.0, None),
    "li-ion": (3.0, 4.1),
    "lipo": (3.1, 4.2),
    "lead-acid": (1.8, 2.36),
    "lifepo4": (2.3, 3.6),
    "lipo-4.35": (3.1, 4.35),
    "nizn": (1.4, 1.9),
    "agm": (1.85, 2.45),
}


@dataclass(frozen=True)
class Model:
    title: str
    # The first letter of its version, by firmware.
    letters: dict[str, str]
    channels: int = 4
    has_logger: bool = True


MODELS = {
    "8000": Model("ALC 8000", {"1.x": "c", "2.x": "i"}, has_logger=False),
    "8000-plus": Model("ALC 8000 Plus", {"1.x": "e"}, channels=3),
    "8500": Model("ALC 8500 Expert", {"1.x": "b"}),
    "8500-2": Model("ALC 8500-2 Expert", {"1.x": "d", "2.x": "h"}),
}


@dataclass(frozen=True)
class ChannelRating:
    max_voltage_v: float
    min_current_a: float
    max_current_a: float
    max_power_w: float
    min_capacity_ah: float


def rating_of(channel: int) -> ChannelRating:
    return ChannelRating(30, 0.04, 5, 40, 0.2) if channel <= 2 else ChannelRating(15, 0.01, 1, 15, 0.04)


def chemistries_of(generation: int) -> tuple[str, ...]:
    return CHEMISTRIES if generation > 1 else CHEMISTRIES[:5]


def channel_of(options: Options) -> int:
    channel = options.get("channel")
    if channel is None:
        return 1
    if not isinstance(channel, int) or not 1 <= channel <= 4:
        raise RefusedError(f"an ALC has no channel {channel}. Set channel to 1, 2, 3 or 4.")
    return channel


def spec(options: Options) -> Spec:
    channel, name = channel_of(options), options.get("model")
    model = MODELS.get(str(name))
    if name is not None and model is None:
        raise RefusedError(f'unknown ALC model "{name}". Set model to one of: {", ".join(MODELS)}.')
    if model and channel > model.channels:
        raise RefusedError(f"the {model.title} has {model.channels} channels. Set channel to one of them.")
    rating = rating_of(channel)
    return Spec(
        model=model.title if model else "ALC 8000 or 8500",
        max_voltage_v=rating.max_voltage_v,
        max_current_a=rating.max_current_a,
        max_power_w=rating.max_power_w,
        voltage_step_v=0.001,
        current_step_a=0.0001,
        temperature_step_c=0.01 if channel == 1 else None,
        reading_period_s=REFRESH_PERIOD_S,
        settle_s=2 * REFRESH_PERIOD_S,
        stale_after_s=4 * REFRESH_PERIOD_S,
        # It ends its own charges and discharges, with or without a computer.
        voltage_protection="cuts",
        current_protection="throttles",
        power_up_advice=(
            "An ALC starts its job again by itself after a power cut, and no setting prevents that. "
            "Stop the job at its panel."
        ),
        programs=frozenset(PROGRAMS[1:]),
    )
