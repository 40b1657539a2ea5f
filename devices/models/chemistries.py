"""One cell of each chemistry, at 1 Ah. Resistances are in Ω·Ah, which is volts per C of current.

Curves are over the state of charge, and go on beyond 0 and 1 into over-discharge and overcharge.
"""

from dataclasses import dataclass, replace
from functools import cache

from devices.models.curve import Points, rounded

# The curves are sampled on an even grid, so that a step finds its place in them by one multiplication.
ROWS_PER_SOC = 400


@dataclass(frozen=True)
class Chemistry:
    rest_v: Points
    ohmic_ohm_ah: float
    fast_ohm_ah: float
    fast_s: float
    # The slow polarisation differs by direction, and levels off at `slow_limit_v` however high the current.
    charging_ohm_ah: Points
    discharging_ohm_ah: Points
    slow_s: float
    slow_limit_v: float
    heat_j_per_k_ah: float
    cooling_s: float
    self_discharge_per_day: float
    # The share of a charging current that makes gas and heat instead of being stored.
    wasted: Points = ((0.0, 0.0),)
    # The cause of -ΔV: in a fast overcharge, each degree of warmth takes this share off the polarisation.
    droop_per_k: float = 0.0
    health: float = 1.0
    # How much of the rated capacity deep cycles can win back.
    recoverable: float = 0.0
    fade_per_cycle: float = 0.0
    # How far apart the cells of a pack rest, unless told.
    spread_v: float = 0.02


# fmt: off
_NIMH = Chemistry(
    rest_v=((-0.05, 0.0), (-0.02, 0.75), (0.0, 1.07), (0.02, 1.16), (0.06, 1.215), (0.15, 1.26), (0.3, 1.29),
            (0.6, 1.315), (0.8, 1.335), (0.9, 1.355), (0.96, 1.38), (1.0, 1.405)),
    ohmic_ohm_ah=0.0165, fast_ohm_ah=0.006, fast_s=6.0,
    charging_ohm_ah=((0.0, 0.9), (0.4, 0.55), (0.85, 0.5), (1.0, 0.9)),
    discharging_ohm_ah=((0.0, 0.04), (0.3, 0.016), (1.0, 0.014)),
    slow_s=120.0, slow_limit_v=0.12,
    heat_j_per_k_ah=24.0, cooling_s=950.0, self_discharge_per_day=0.01,
    wasted=((0.0, 0.01), (0.7, 0.02), (0.9, 0.06), (0.96, 0.15), (0.985, 0.4), (1.0, 1.0)),
    droop_per_k=0.045, health=0.7, recoverable=0.21,
)

_LI_ION = Chemistry(
    rest_v=((-0.05, 0.0), (-0.02, 2.3), (0.0, 2.95), (0.02, 3.2), (0.05, 3.36), (0.1, 3.47), (0.2, 3.57),
            (0.35, 3.66), (0.5, 3.75), (0.65, 3.87), (0.8, 4.0), (0.92, 4.1), (1.0, 4.19), (1.05, 4.35),
            (1.15, 5.0)),
    ohmic_ohm_ah=0.08, fast_ohm_ah=0.025, fast_s=8.0,
    charging_ohm_ah=((0.0, 0.05), (0.8, 0.05), (1.0, 0.09)),
    discharging_ohm_ah=((0.0, 0.12), (0.2, 0.05)),
    slow_s=120.0, slow_limit_v=0.6,
    heat_j_per_k_ah=17.0, cooling_s=800.0, self_discharge_per_day=0.0007,
    fade_per_cycle=0.0005, spread_v=0.1,
)

_LIPO = replace(
    _LI_ION,
    rest_v=((-0.05, 0.0), (-0.02, 2.3), (0.0, 3.0), (0.02, 3.4), (0.05, 3.6), (0.1, 3.68), (0.2, 3.73),
            (0.35, 3.78), (0.5, 3.83), (0.65, 3.91), (0.8, 4.02), (0.92, 4.11), (1.0, 4.19), (1.05, 4.35),
            (1.15, 5.0)),
    ohmic_ohm_ah=0.03, fast_ohm_ah=0.015, heat_j_per_k_ah=24.0, fade_per_cycle=0.0008,
)

_LIFEPO4 = replace(
    _LI_ION,
    rest_v=((-0.05, 0.0), (-0.02, 1.9), (0.0, 2.55), (0.02, 2.88), (0.05, 3.08), (0.1, 3.18), (0.2, 3.23),
            (0.35, 3.27), (0.5, 3.29), (0.7, 3.315), (0.9, 3.345), (0.96, 3.375), (0.985, 3.44), (1.0, 3.56),
            (1.02, 3.9), (1.08, 4.8)),
    ohmic_ohm_ah=0.045, fast_ohm_ah=0.02,
    charging_ohm_ah=((0.0, 0.06), (0.85, 0.06), (0.95, 0.1), (1.0, 0.3)),
    heat_j_per_k_ah=28.0, self_discharge_per_day=0.001, fade_per_cycle=0.0002,
)

_LEAD_ACID = Chemistry(
    rest_v=((-0.08, 0.0), (-0.03, 1.45), (0.0, 1.8), (0.03, 1.9), (0.1, 1.95), (0.5, 2.04), (1.0, 2.14)),
    ohmic_ohm_ah=0.035, fast_ohm_ah=0.03, fast_s=8.0,
    charging_ohm_ah=((0.0, 0.5), (0.6, 0.8), (0.75, 1.5), (0.85, 3.2), (0.92, 7.0), (0.97, 18.0),
                     (1.0, 70.0)),
    discharging_ohm_ah=((0.0, 1.2), (0.3, 0.5), (0.6, 0.25), (1.0, 0.2)),
    slow_s=400.0, slow_limit_v=0.65,
    heat_j_per_k_ah=55.0, cooling_s=3000.0, self_discharge_per_day=0.0015,
    wasted=((0.0, 0.01), (0.8, 0.03), (0.95, 0.15), (0.985, 0.4), (1.0, 1.0)),
    fade_per_cycle=0.001,
)
# fmt: on

CHEMISTRIES = {
    "nimh": _NIMH,
    "nicd": replace(_NIMH, droop_per_k=0.09, self_discharge_per_day=0.006, health=1.0),
    "li-ion": _LI_ION,
    "lipo": _LIPO,
    "lifepo4": _LIFEPO4,
    "lead-acid": _LEAD_ACID,
}


@cache
def find_chemistry(name: str) -> Chemistry:
    if name not in CHEMISTRIES:
        raise ValueError(f'there is no model of "{name}". Use one of: {", ".join(CHEMISTRIES)}.')
    cell, spacing = CHEMISTRIES[name], 1 / ROWS_PER_SOC
    return replace(
        cell,
        rest_v=rounded(cell.rest_v, spacing),
        wasted=rounded(cell.wasted, spacing),
        charging_ohm_ah=rounded(cell.charging_ohm_ah, spacing),
        discharging_ohm_ah=rounded(cell.discharging_ohm_ah, spacing),
    )
