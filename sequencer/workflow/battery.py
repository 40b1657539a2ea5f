"""The battery under test, and what each chemistry can take. docs/workflows.md gives the reasons."""

from dataclasses import dataclass

from sequencer.workflow.document import fold
from sequencer.workflow.problems import InputError, Place, suggest
from sequencer.workflow.units import Dimension, UnitError, parse_quantity, show

MAX_CELLS = 500


@dataclass(frozen=True)
class Chemistry:
    """Voltages are for one cell; rates are in C; charges are shares of the rated capacity."""

    name: str
    title: str
    nominal_v: float
    min_v: float
    max_v: float
    # The most that a cell shows at rest, even straight off the charger.
    max_rest_v: float
    max_charge_rate: float
    max_discharge_rate: float
    max_charge: float
    max_slow_charge: float
    min_charging_c: float = 0.0
    min_temperature_c: float = -20.0
    max_temperature_c: float = 50.0

    @property
    def is_nickel(self) -> bool:
        return self.name in ("nimh", "nicd")

    def charges_like(self, other: "Chemistry") -> bool:
        return (self.nominal_v, self.max_v) == (other.nominal_v, other.max_v)


CHEMISTRIES = {
    chemistry.name: chemistry
    for chemistry in (
        Chemistry("nimh", "NiMH", 1.2, 0.8, 1.8, 1.5, 2.0, 5.0, 1.3, 1.65),
        Chemistry("nicd", "NiCd", 1.2, 0.8, 1.8, 1.5, 2.0, 5.0, 1.4, 1.65),
        Chemistry("li-ion", "Li-ion", 3.7, 2.4, 4.25, 4.25, 2.0, 5.0, 1.2, 1.2, max_temperature_c=55),
        Chemistry("lipo", "LiPo", 3.7, 2.8, 4.25, 4.25, 2.0, 10.0, 1.2, 1.2, max_temperature_c=55),
        Chemistry("lifepo4", "LiFePO4", 3.2, 2.0, 3.7, 3.7, 2.0, 5.0, 1.2, 1.2, max_temperature_c=55),
        Chemistry("lead-acid", "lead-acid", 2.0, 1.55, 2.5, 2.35, 0.4, 3.0, 1.4, 1.65, min_charging_c=-15),
    )
}
_OTHER_NAMES = {
    "lfp": "lifepo4",
    "lithiumion": "li-ion",
    "lion": "li-ion",
    "pb": "lead-acid",
    "nicad": "nicd",
}


@dataclass(frozen=True)
class Battery:
    chemistry: Chemistry
    cells: int
    capacity_ah: float

    @property
    def nominal_v(self) -> float:
        return self.cells * self.chemistry.nominal_v

    @property
    def full_v(self) -> float:
        """About what it shows when full, to hold against an instrument's ratings."""
        return self.nominal_v * 1.12

    def __str__(self) -> str:
        cells = f"{self.cells} cell{'s' * (self.cells > 1)}"
        return f"{self.chemistry.title}, {cells}, {show(self.capacity_ah, Dimension.CHARGE)}"


def find_chemistry(name: str, place: Place) -> Chemistry:
    names = {fold(known): known for known in CHEMISTRIES} | _OTHER_NAMES
    if fold(name) not in names:
        raise InputError(f'unknown chemistry "{name}". {suggest(name, CHEMISTRIES)}', place)
    return CHEMISTRIES[names[fold(name)]]


def parse_battery(text: str, place: Place) -> Battery:
    """From the short form, CHEMISTRY:CELLS:CAPACITY."""
    parts = [part.strip() for part in text.split(":")]
    if len(parts) != 3:
        raise InputError(f'"{text}" is not CHEMISTRY:CELLS:CAPACITY. Write it like nimh:6:6.5Ah.', place)
    chemistry = find_chemistry(parts[0], place)
    if not (parts[1].isdecimal() and len(parts[1]) < 5 and 1 <= int(parts[1]) <= MAX_CELLS):
        raise InputError(f'"{parts[1]}" is not a number of cells in series. Give 1 to {MAX_CELLS}.', place)
    try:
        capacity_ah = parse_quantity(parts[2], Dimension.CHARGE)
    except UnitError as error:
        raise InputError(str(error), place) from None
    if capacity_ah <= 0:
        raise InputError("the capacity must be more than 0. Give the rated capacity, as in 6.5Ah.", place)
    return Battery(chemistry, int(parts[1]), capacity_ah)
