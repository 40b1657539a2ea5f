"""The instrument's own count of charge, which shows up a current or a time that was read in the wrong unit."""

from collections.abc import Sequence
from itertools import pairwise

from sequencer.record.logs.cells import Cells
from sequencer.record.logs.log import Notes
from sequencer.workflow.problems import InputError, Place

_AGREES = 0.05
_BOTH_WAYS = ("charged", "discharged")


def counted_ah(cells: Cells, rows: Sequence[int]) -> list[float] | None:
    """What was counted since the row before, across resets. None unless a counter with a unit is there."""
    roles = [role for role in _BOTH_WAYS if role in cells.columns]
    roles = ["counter"] if len(roles) < 2 and "counter" in cells.columns else roles
    if not roles or not all(map(cells.has_unit, roles)):
        return None
    counted = [sum(each) for each in zip(*(_advances(cells, role, rows) for role in roles), strict=True)]
    return counted if any(counted) else None


def counted_directions(cells: Cells, rows: Sequence[int]) -> list[int] | None:
    """+1, -1 or 0 for each row, by which of a charge and a discharge counter advances around it."""
    if not all(role in cells.columns for role in _BOTH_WAYS):
        return None
    pairs = zip(*(_advances(cells, role, rows) for role in _BOTH_WAYS), strict=True)
    directions = [(in_ah > out_ah) - (in_ah < out_ah) for in_ah, out_ah in pairs]
    # The interval in which a step changes may show either step's.
    return [now if now == after else 0 for now, after in pairwise([*directions, directions[-1]])]


def _advances(cells: Cells, role: str, rows: Sequence[int]) -> list[float]:
    advances = [0.0] * len(rows)
    try:
        numbers = cells.numbers(role)
    except InputError:
        return advances
    before: float | None = None
    for n, row in enumerate(rows):
        if (now := numbers[row]) is not None:
            # Nearer to zero than to where it was, it has been reset.
            advances[n] = 0.0 if before is None else min(abs(now - before), abs(now))
            before = now
    return advances


def agrees(
    cells: Cells,
    counted: Sequence[float],
    time_s: Sequence[float],
    current_a: Sequence[float],
    gaps: frozenset[int],
    assumed: Sequence[str],
    notes: Notes,
) -> bool:
    """Whether the counter bears out the rows. `assumed` names the roles whose unit the file does not give."""
    # Where the current is switched between two rows, they cannot say how much flowed.
    rows = [
        n
        for n in range(1, len(time_s))
        if n not in gaps
        and abs(current_a[n] - current_a[n - 1]) <= max(map(abs, current_a[n - 1 : n + 1])) / 2
    ]
    summed_ah = (
        sum((time_s[n] - time_s[n - 1]) * (abs(current_a[n - 1]) + abs(current_a[n])) for n in rows) / 7200
    )
    total_ah = sum(counted[n] for n in rows)
    if not total_ah:
        return False
    if abs(summed_ah - total_ah) <= _AGREES * total_ah:
        return True
    facts = f"the rows add up to {summed_ah:.5g} Ah, but the instrument counted {total_ah:.5g} Ah"
    if assumed and not 0.1 < summed_ah / total_ah < 10:
        wrong = {"time": {1e-3: "ms", 60: "min", 3600: "h"}, "current": {1e-3: "mA"}}
        fits = [
            f"--columns {role}={unit}"
            for role in assumed
            for factor, unit in wrong.get(role, {}).items()
            if 0.7 < summed_ah * factor / total_ah < 1.4
        ]
        raise InputError(
            f"{facts}, and the header gives no unit for the {' or the '.join(assumed)}. "
            f"Give it, as in {' or '.join(fits) or '--columns time=min,current=mA'}.",
            Place(cells.table.source, cells.table.header_line),
        )
    # A counter with few digits cannot be held to much over a short log.
    if abs(summed_ah - total_ah) > 2 * min(filter(None, counted)):
        notes.warn(f"Check the totals: {facts}. Rows may be missing, or a unit in the header may be wrong.")
    return False
