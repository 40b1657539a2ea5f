"""The kinds of PDF, and which of them a run can have."""

from collections.abc import Callable
from dataclasses import dataclass

from reports import mode_tables
from sequencer.record.reader import InputError, Place, Run


@dataclass(frozen=True)
class Kind:
    title: str
    # What a run must have, in words and as a test.
    needs: str
    fits: Callable[[Run], object]


def _cycled(run: Run) -> bool:
    return sum(leg.cycle is not None for leg in run.discharges) > 1


# In the order in which they are tried.
KINDS = {
    "solar": Kind("Solar panel test", "solar sweep", mode_tables.sweeps),
    "cycling": Kind("Cycling test", "two cycles with a discharge", _cycled),
    "capacity": Kind("Capacity test", "discharge", lambda run: run.discharges),
    "resistance": Kind("Resistance test", "resistance measurement", mode_tables.pulse_tests),
    "run": Kind("Test report", "", lambda run: True),
}


def kind_of(run: Run) -> str:
    return next(name for name, kind in KINDS.items() if kind.fits(run))


def check_kind(run: Run, kind: str) -> None:
    if not KINDS[kind].fits(run):
        raise InputError(
            f"has no {KINDS[kind].needs}, so it makes no {kind} report. Try --kind {kind_of(run)}.",
            Place(str(run.folder)),
        )
