"""Before anything is switched on: does what is on the terminals fit the plan?"""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sequencer.record.schema import InstrumentRecord
from sequencer.workflow.plan import Setup
from sequencer.workflow.units import volts

LOW_SPACE_BYTES = 500_000_000
# At rest, even an emptied cell comes back to this share of its nominal voltage.
_EMPTY_SHARE = 0.82


def terminal_problem(voltage_v: float, cells_seen: int, setup: Setup, *, allow_low: bool) -> str | None:
    battery, low_v, high_v = setup.battery, setup.limit("min_voltage"), setup.limit("max_voltage")
    shows = f"the terminals show {volts(voltage_v)}"
    if voltage_v < -0.1:
        return f"{shows}: the battery is connected in reverse. Disconnect it now, and swap the leads."
    if (battery or low_v) and voltage_v < 0.15:
        return (
            f"{shows}: there is no battery, or it is reversed. Check the leads, their polarity and the fuse."
        )
    if battery:
        chemistry, cell_v = battery.chemistry, voltage_v / battery.cells
        empty_v = chemistry.nominal_v * _EMPTY_SHARE
        likely = max(1, round(voltage_v / (chemistry.nominal_v * 1.05)))
        wrong = f"{shows}, or {cell_v:.2f} V a cell, which does not fit this battery ({battery})"
        count = f"That is more like {likely} cell{'s' * (likely > 1)}. Check the number of cells and the chemistry."
        if cells_seen and cells_seen != battery.cells:
            return f"the cell monitor sees {cells_seen} cells, not {battery.cells}. Check its boards and the battery."
        overridden = high_v is not None and high_v > chemistry.max_v * battery.cells
        if cell_v > chemistry.max_rest_v and not overridden:
            return f"{wrong}. {count}"
        if cell_v < empty_v and likely < battery.cells and not allow_low:
            return f"{wrong}. {count} If they are right and it is deeply discharged, add --allow-low."
    if high_v is not None and voltage_v > high_v:
        return f"{shows}, above {setup.limits['max_voltage']}. Check that this is the right battery."
    if low_v is not None and voltage_v < low_v:
        return (
            f"{shows}, below {setup.limits['min_voltage']}. Check the battery for a dead cell, and the leads."
        )
    return None


def space_warning(out: Path) -> str | None:
    existing = next(folder for folder in (out, *out.parents) if folder.exists())
    free = shutil.disk_usage(existing).free
    if free >= LOW_SPACE_BYTES:
        return None
    return f"only {free / 1e6:.0f} MB are free for {out}; a day takes about 25 MB, and a full disk stops the run."


def resume_doubts(
    voltage_v: float,
    checkpoint: Mapping[str, Any],
    before: Sequence[InstrumentRecord],
    now: Sequence[InstrumentRecord],
) -> Iterator[str]:
    """Reasons to think that this is not the battery, or not the bench, that the run was on."""
    if (last_v := checkpoint["voltage_v"]) is not None:
        current_a = checkpoint["current_a"]
        # At rest the voltage relaxes: down after a charge, and up, far at the end, after a discharge.
        fall, rise = (0.15, 0.03) if current_a > 0.02 else (0.04, 0.25) if current_a < -0.02 else (0.08, 0.15)
        if not last_v * (1 - fall) - 0.02 <= voltage_v <= last_v * (1 + rise) + 0.02:
            yield (
                f"The terminals show {volts(voltage_v)}, and the run left off at {volts(last_v)}. This may be another "
                "battery, or an output stayed on meanwhile."
            )

    def identities(records: Sequence[InstrumentRecord]) -> list[str]:
        return sorted(f"{one.role} {one.model} {one.serial or ''}".strip() for one in records)

    if identities(before) != identities(now):
        yield f"The instruments were: {', '.join(identities(before))}. Now they are: {', '.join(identities(now))}."
