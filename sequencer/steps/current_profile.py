"""A current profile: segments of steady or ramping current, and what it asks for at any moment."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from sequencer.workflow.units import Dimension, amps, show, show_duration

SHORTEST_S = 0.1
# Times are summed as whole microseconds, so that a million passes end where they should.
_US = 1_000_000
# The engine may wake a step a microsecond early.
_EARLY_US = 2


class Segment(NamedTuple):
    from_a: float
    to_a: float
    time_s: float


@dataclass(frozen=True)
class CurrentProfile:
    segments: tuple[Segment, ...]
    # The file's name as the workflow gives it; None if it is inline.
    name: str | None = None
    # Charge that the file puts back into the battery, which a load cannot do.
    left_out_ah: float = 0.0

    @cached_property
    def _ends_us(self) -> list[int]:
        return list(accumulate(round(segment.time_s * _US) for segment in self.segments))

    @cached_property
    def _drawing_from_us(self) -> list[int]:
        starts_us = zip([0, *self._ends_us], self.segments, strict=False)
        return [start_us for start_us, (from_a, to_a, _) in starts_us if from_a or to_a]

    @property
    def period_s(self) -> float:
        return self._ends_us[-1] / _US

    @cached_property
    def charge_ah(self) -> float:
        return math.fsum((from_a + to_a) * time_s for from_a, to_a, time_s in self.segments) / 7200

    @cached_property
    def peak_a(self) -> float:
        return max(from_a if from_a > to_a else to_a for from_a, to_a, _ in self.segments)

    def passes_by(self, elapsed_s: float) -> int:
        return (round(elapsed_s * _US) + _EARLY_US) // self._ends_us[-1]

    def level_at(self, elapsed_s: float, stair_s: float) -> tuple[float, float]:
        """The current, and until when. A ramp is a flight of equal stairs, none longer than `stair_s`."""
        ends_us = self._ends_us
        passes, at_us = divmod(round(elapsed_s * _US) + _EARLY_US, ends_us[-1])
        index = bisect_right(ends_us, at_us)
        from_a, to_a, time_s = self.segments[index]
        until_us = ends_us[index]
        if from_a != to_a:
            start_us = ends_us[index - 1] if index else 0
            stairs, length_us = math.ceil(time_s / stair_s), until_us - start_us
            stair = (at_us - start_us) * stairs // length_us
            # Each stair is at the ramp's mean over it, which keeps the charge exact.
            from_a += (to_a - from_a) * (stair + 0.5) / stairs
            until_us = start_us - (stair + 1) * length_us // -stairs
        return from_a, (passes * ends_us[-1] + until_us) / _US

    def rest_ends_s(self, elapsed_s: float) -> float:
        """When the next segment that draws a current begins."""
        passes, at_us = divmod(round(elapsed_s * _US) + _EARLY_US, self._ends_us[-1])
        more, index = divmod(bisect_right(self._drawing_from_us, at_us), len(self._drawing_from_us))
        return ((passes + more) * self._ends_us[-1] + self._drawing_from_us[index]) / _US

    def __str__(self) -> str:
        count = len(self.segments)
        summary = (
            f"{count:,} segment{'s' * (count > 1)}, up to {amps(self.peak_a)}; "
            f"{show_duration(self.period_s)} and {show(self.charge_ah, Dimension.CHARGE)} a pass"
        )
        return f"{self.name} ({summary})" if self.name else f"({summary})"
