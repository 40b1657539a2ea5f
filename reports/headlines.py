"""The few figures that head a report."""

from datetime import timedelta
from typing import NamedTuple

from reports import mode_tables, wording
from reports.mode_tables import MILLIOHMS, milliohms
from reports.table import DURATION, PERCENT, TENTHS, VOLTS, Fact, decimals_for, with_unit
from sequencer.record.reader import Run

_IN_VOLTS = with_unit(VOLTS, "V")


class Headline(NamedTuple):
    heading: str
    facts: list[Fact]


def every(run: Run) -> list[Headline]:
    return [headline for headline in (capacity(run), resistance(run), solar(run)) if headline]


def capacity(run: Run) -> Headline | None:
    """The main discharge; in a run that has none, the main charge."""
    if not (leg := wording.main_leg(run.discharges) or wording.main_leg(run.charges)):
        return None
    first, last = leg.steps[0], leg.steps[-1]
    charging = first.direction > 0
    amount = "Charged" if charging else "Capacity" if wording.emptied(leg) else "Discharged"
    return Headline(
        f"{'Charge' if charging else 'Discharge'} ({wording.leg_name(leg).lower()})",
        [
            _measure(amount, leg.charge_ah, "Ah"),
            ("Share of rated", leg.share_of_rated, PERCENT),
            _measure("Energy", leg.energy_wh, "Wh", decimals=2),
            ("Time", timedelta(seconds=leg.duration_s), DURATION),
            _measure("Mean current", leg.mean_a, "A"),
            ("Start voltage", first.start_v, _IN_VOLTS),
            ("End voltage", last.end_v, _IN_VOLTS),
            ("Voltage after rest", last.details.get("follow_up_v"), _IN_VOLTS),
            ("Max temperature", leg.max_temperature_c, with_unit(TENTHS, "°C")),
            ("Why it ended", wording.ending(last), ""),
        ],
    )


def resistance(run: Run) -> Headline | None:
    if not (tests := mode_tables.pulse_tests(run)):
        return None
    found = tests[-1].details.get
    return Headline(
        f"Internal resistance (step {tests[-1].number})",
        [
            ("Resistance", milliohms(found("resistance_ohm")), with_unit(MILLIOHMS, "mΩ")),
            ("Uncertainty (±)", milliohms(found("uncertainty_ohm")), with_unit(MILLIOHMS, "mΩ")),
            ("Open-circuit voltage", found("ocv_v"), _IN_VOLTS),
            ("Remarks", mode_tables.resistance_remarks(tests[-1]), ""),
        ],
    )


def solar(run: Run) -> Headline | None:
    if not (sweeps := mode_tables.sweeps(run)):
        return None
    best = max(sweeps, key=lambda step: step.details.get("pmp_w") or 0)
    found = best.details.get
    return Headline(
        "Solar sweep" if len(sweeps) == 1 else f"Strongest sweep (step {best.number})",
        [
            _measure("Maximum power", found("pmp_w"), "W", decimals=2),
            ("Voltage at maximum", found("vmp_v"), _IN_VOLTS),
            _measure("Current at maximum", found("imp_a"), "A"),
            ("Open-circuit voltage", found("voc_v"), _IN_VOLTS),
            _measure("Short-circuit current", found("isc_a"), "A"),
            ("Fill factor", found("fill_factor"), PERCENT),
            ("Remarks", mode_tables.sweep_remarks(best), ""),
        ],
    )


def _measure(name: str, value: float | None, unit: str, *, decimals: int = 3) -> Fact:
    return name, value, with_unit(decimals_for([value], decimals), unit)
