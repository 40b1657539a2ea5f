"""The charge and energy of a log's step, summed from its rows."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from sequencer.record.logs.log import Log
from sequencer.record.logs.steps import LogStep

_CLOSE_ENOUGH = 0.002
_COARSEST_DIGIT_A = 0.01


@dataclass(frozen=True)
class Totals:
    # The step's so far at each of its rows, and then at its end; as magnitudes.
    charge_ah: Sequence[float]
    energy_wh: Sequence[float]
    # The rows left the charge in doubt, and the instrument's counter settled it.
    by_counter: bool = False


def sum_step(log: Log, step: LogStep) -> Totals:
    start, stop, direction = step.rows
    if not direction:
        return Totals([0.0] * (stop - start + 1), [0.0] * (stop - start + 1))
    # The first and last readings hold for the step's ends, which lie between rows.
    times = array("d", chain([step.start_s], log.time_s[start:stop], [step.end_s]))
    rows = array("L", chain([start], range(start, stop), [stop - 1]))
    amps = [max(0.0, direction * log.current_a[row]) for row in rows]
    charges_ah, energies_wh = array("d"), array("d")
    charge_ah = energy_wh = doubt_ah = 0.0
    for n in range(1, len(rows)):
        hours = (times[n] - times[n - 1]) / 3600
        before_v, now_v = log.voltage_v[rows[n - 1]], log.voltage_v[rows[n]]
        if log.counted_ah and rows[n] in log.gaps and rows[n] != rows[n - 1]:
            charge_ah += log.counted_ah[rows[n]]
            energy_wh += log.counted_ah[rows[n]] * (before_v + now_v) / 2
        else:
            charge_ah += hours * (amps[n - 1] + amps[n]) / 2
            energy_wh += hours * (amps[n - 1] * before_v + amps[n] * now_v) / 2
            # The current may have changed at any time between two rows.
            doubt_ah += hours * abs(amps[n] - amps[n - 1]) / 2
        charges_ah.append(charge_ah)
        energies_wh.append(energy_wh)
    share = _share_by_counter(log, step, charge_ah, doubt_ah)
    if share is None:
        return Totals(charges_ah, energies_wh)
    return Totals([ah * share for ah in charges_ah], [wh * share for wh in energies_wh], by_counter=True)


def _share_by_counter(log: Log, step: LogStep, summed_ah: float, doubt_ah: float) -> float | None:
    """A counter is believed only within the room that the rows leave, as when they are far apart."""
    if not log.counted_ah or not summed_ah:
        return None
    start, stop, _ = step.rows
    inner = log.counted_ah[start + 1 : stop]
    ends_s = (log.time_s[start] - step.start_s, step.end_s - log.time_s[stop - 1])
    ends_ah = (ends_s[0] * abs(log.current_a[start]) + ends_s[1] * abs(log.current_a[stop - 1])) / 3600
    # A current shown to few digits may be half of the last digit out, all the way through.
    digit_a = min(_digit(log.current_a[start:stop]), _COARSEST_DIGIT_A)
    doubt_ah += digit_a / 2 * (step.end_s - step.start_s) / 3600
    off_ah = abs(sum(inner) + ends_ah - summed_ah)
    if not _CLOSE_ENOUGH * summed_ah < off_ah <= doubt_ah:
        return None
    return (sum(inner) + ends_ah) / summed_ah if off_ah > 2 * _digit(inner) > 0 else None


def _digit(values: Sequence[float]) -> float:
    """The largest step of which they are all multiples."""
    return math.gcd(*{round(value * 1e9) for value in values}) / 1e9
