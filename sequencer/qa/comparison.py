"""Judges our readings beside a reference's, by their means and their sample standard deviations."""

from collections.abc import Sequence
from statistics import fmean, stdev

from sequencer.qa.procedure import QUANTITIES, Comparison
from sequencer.qa.record import Judgement

# So that a difference of exactly the tolerance passes, though floats do not hold it exactly.
_SLACK = 1e-9
_DECIMALS = {"voltage": 4, "current": 3, "temperature": 2}


def compare(
    criterion: Comparison, ours: Sequence[float], references: Sequence[float], source: str
) -> Judgement:
    unit, decimals = QUANTITIES[criterion.quantity].value, _DECIMALS[criterion.quantity]
    mean, spread, their_mean, their_spread = fmean(ours), stdev(ours), fmean(references), stdev(references)
    agrees = (
        abs(mean - their_mean) <= criterion.of_mean.of(their_mean) + _SLACK
        and abs(spread - their_spread) <= criterion.of_spread.of(their_mean) + _SLACK
    )
    lines = (
        ("ours", mean, spread, ""),
        ("reference", their_mean, their_spread, ""),
        ("difference", mean - their_mean, spread - their_spread, "+"),
    )
    return Judgement(
        "passed" if agrees else "failed",
        "machine",
        "\n".join(
            f"{name} {value:{sign}z.{decimals}f} {unit}, SD {deviation:{sign}z.{decimals}f} {unit}"
            for name, value, deviation, sign in lines
        ),
        ours=tuple(round(value, 6) for value in ours),
        references=tuple(round(value, 6) for value in references),
        unit=unit,
        reference_from=source,
    )
