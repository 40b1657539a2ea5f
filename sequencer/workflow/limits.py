"""Limits abort a run. The tightest of the bench's, the workflow's and the chemistry's holds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from sequencer.workflow.battery import Battery
from sequencer.workflow.document import Node
from sequencer.workflow.keys import Key, Scope, as_table, is_empty, refuse_unknown
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension

# A charge no faster than this, in C, is one that nickel and lead cells can take for hours once they are full.
SLOW_RATE = 0.1001

LIMIT_KEYS = {
    key.name: key
    for key in (
        Key("max_voltage", Dimension.VOLTAGE, "The highest voltage at the terminals.", high=1500),
        Key("min_voltage", Dimension.VOLTAGE, "The lowest voltage at the terminals.", low=0),
        Key("max_current", Dimension.CURRENT, "The highest current, in either direction.", high=2000),
        Key("max_charge_current", Dimension.CURRENT, "The highest current into the battery.", high=2000),
        Key("max_power", Dimension.POWER, "The highest power, in either direction."),
        Key("max_charge", Dimension.CHARGE, "The most charge put in since the battery was last emptied."),
        Key("max_temperature", Dimension.TEMPERATURE, "The highest temperature.", low=-40, high=125),
        Key("min_temperature", Dimension.TEMPERATURE, "The lowest temperature.", low=-40, high=125),
        Key("min_charge_temperature", Dimension.TEMPERATURE, "The lowest while charging.", low=-40, high=125),
        Key(
            "max_cell_voltage",
            Dimension.VOLTAGE,
            "The highest of any one cell. Needs a cell monitor.",
            high=5,
        ),
        Key(
            "min_cell_voltage", Dimension.VOLTAGE, "The lowest of any one cell. Needs a cell monitor.", high=5
        ),
    )
}


@dataclass(frozen=True)
class Limit:
    key: str
    value: float
    # Whose it is: "the bench's", "the workflow's", "NiMH's".
    owner: str
    # Where the user wrote it; None for a chemistry's default.
    place: Place | None = None
    # For max_charge alone: the cap during a slow charge.
    slow_value: float | None = None

    @property
    def is_ceiling(self) -> bool:
        return self.key.startswith("max")

    @property
    def shown(self) -> str:
        return LIMIT_KEYS[self.key].show(self.value)

    def __str__(self) -> str:
        return f"{self.owner} {self.key} limit ({self.shown})"


Limits = Mapping[str, Limit]


def read_limits(node: Node | None, scope: Scope, owner: str) -> list[Limit]:
    if node is None or is_empty(node):
        return []
    limits = []
    try:
        table = as_table(node, '"limits"', "{max_voltage: 10.2 V}")
    except InputError as error:
        scope.findings.extend(error.problems)
        return []
    refuse_unknown(table, LIMIT_KEYS, scope.findings)
    for key in LIMIT_KEYS.values():
        if (value := table.get(key.name)) is not None:
            try:
                limits.append(Limit(key.name, key.read(value, scope), owner, value.place))
            except InputError as error:
                scope.findings.extend(error.problems)
    return limits


def chemistry_limits(battery: Battery) -> list[Limit]:
    chemistry, cells, capacity_ah = battery.chemistry, battery.cells, battery.capacity_ah
    owner = f"{chemistry.title}'s"
    values = {
        "max_voltage": chemistry.max_v * cells,
        "min_voltage": chemistry.min_v * cells,
        "max_current": chemistry.max_discharge_rate * capacity_ah,
        "max_charge_current": chemistry.max_charge_rate * capacity_ah,
        "max_temperature": chemistry.max_temperature_c,
        "min_temperature": chemistry.min_temperature_c,
        "min_charge_temperature": chemistry.min_charging_c,
        "max_cell_voltage": chemistry.max_v,
        "min_cell_voltage": chemistry.min_v,
    }
    cap_ah, slow_cap_ah = chemistry.max_charge * capacity_ah, chemistry.max_slow_charge * capacity_ah
    return [
        *(Limit(key, round(value, 9), owner) for key, value in values.items()),
        Limit("max_charge", round(cap_ah, 9), owner, slow_value=round(slow_cap_ah, 9)),
    ]


def tightest(limits: Iterable[Limit]) -> dict[str, Limit]:
    """Where two are equal, the one that comes first holds."""
    held: dict[str, Limit] = {}
    for limit in limits:
        other = held.setdefault(limit.key, limit)
        tight, loose = (limit, other) if _is_tighter(limit, other) else (other, limit)
        if tight.slow_value is not None:
            slow_ah = min(tight.slow_value, loose.slow_value or loose.value)
            tight = Limit(tight.key, tight.value, tight.owner, tight.place, slow_ah)
        held[limit.key] = tight
    return {key: held[key] for key in LIMIT_KEYS if key in held}


def charge_cap_ah(limit: Limit, current_a: float, battery: Battery | None) -> float:
    slow = battery is not None and current_a <= SLOW_RATE * battery.capacity_ah
    return limit.slow_value if slow and limit.slow_value is not None else limit.value


def _is_tighter(limit: Limit, other: Limit) -> bool:
    return limit.value < other.value if limit.is_ceiling else limit.value > other.value
