"""The bench file's corrections to the boards' readings, and the ranges that follow from them."""

from dataclasses import dataclass

from devices.errors import RefusedError
from devices.options import integer, number
from devices.pit_bms import codec
from devices.roles import Options
from devices.spec import Accuracy, Spec

# More than this is a slip of the unit or a broken board, and would hide a full cell.
_LARGEST_OFFSETS = {"voltage_offsets": (0.2, "V"), "temperature_offsets": (10.0, "°C")}


@dataclass(frozen=True)
class Calibration:
    voltage_offsets_v: tuple[float, ...]
    temperature_offsets_c: tuple[float, ...]
    current_offset_a: float
    current_gain: float

    @classmethod
    def of(cls, options: Options) -> "Calibration":
        return cls(
            _offsets(options, "voltage_offsets"),
            _offsets(options, "temperature_offsets"),
            number(options, "current_offset", 0.0),
            number(options, "current_gain", 1.0),
        )

    def voltage_v(self, cell: int, raw: float) -> float:
        return round(codec.decode_voltage_v(raw) + self.voltage_offsets_v[cell - 1], 4)

    def temperature_c(self, cell: int, raw: float) -> float:
        return round(codec.decode_temperature_c(raw) + self.temperature_offsets_c[cell - 1], 2)

    def current_a(self, raw: float) -> float:
        return round(codec.decode_current_a(raw) * self.current_gain + self.current_offset_a, 3)


def spec(options: Options) -> Spec:
    calibration = Calibration.of(options)
    cells = range(1, integer(options, "cells", codec.MAX_CELLS) + 1)
    # A raw zero is never believed, so the span ends one step short of 4.096 V.
    highest_v = min(calibration.voltage_v(cell, 1) for cell in cells)
    lowest_v = max(calibration.voltage_v(cell, codec.FULL_SCALE) for cell in cells)
    return Spec(
        model="pit station BMS",
        max_voltage_v=highest_v * len(cells),
        max_current_a=calibration.current_a(codec.FULL_SCALE),
        voltage_step_v=codec.VOLTAGE_STEP_V,
        current_step_a=codec.CURRENT_STEP_A * calibration.current_gain,
        temperature_step_c=codec.TEMPERATURE_STEP_C,
        # Uncalibrated boards were found up to 37 mV out, and their makers call the current slightly off.
        voltage_accuracy=Accuracy(0.012, codec.VOLTAGE_STEP_V),
        current_accuracy=Accuracy(0.05, codec.CURRENT_STEP_A),
        reading_period_s=1.0,
        settle_s=1.0,
        # Starting all eight bypasses at once takes 15 s of paced writes, with no reading between them.
        stale_after_s=20.0,
        cell_range_v=(lowest_v, highest_v),
        can_balance=True,
    )


def _offsets(options: Options, name: str) -> tuple[float, ...]:
    given = options.get(name)
    offsets = tuple(given) if isinstance(given, tuple | list) else ()
    cells = integer(options, "cells", codec.MAX_CELLS)
    if len(offsets) > cells:
        raise RefusedError(f"`{name}` has {len(offsets)} values for {cells} cells. Give one for each cell.")
    largest, unit = _LARGEST_OFFSETS[name]
    for cell, offset in enumerate(offsets, 1):
        if not abs(offset) <= largest:
            raise RefusedError(
                f"`{name}` gives cell {cell} {offset:g} {unit}, but a sound board is within "
                f"±{largest:g} {unit}. Give the offsets in {unit}."
            )
    return offsets + (0.0,) * (codec.MAX_CELLS - len(offsets))
