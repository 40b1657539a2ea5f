"""Off is confirmed by the current too: a relay may be welded, and a supply may take current back."""

from sequencer.engine.signals import Fault, Sample
from sequencer.workflow.units import amps

_STRAY_FOR_S = 3.0


class Quiet:
    def __init__(self, stray_a: float) -> None:
        self._stray_a = stray_a
        self._stray_since_s: float | None = None
        # The newest reading shows no current, and no output has been wanted since.
        self.is_shown = False

    def check(self, sample: Sample, settled: bool) -> Fault | None:
        """For each reading that is taken while no output is wanted."""
        self.is_shown = settled and abs(sample.current_a) < self._stray_a
        if self.is_shown or not settled:
            self._stray_since_s = None
        elif self._stray_since_s is None:
            self._stray_since_s = sample.time_s
        elif sample.time_s - self._stray_since_s >= _STRAY_FOR_S:
            return Fault(
                "stray_current",
                f"{amps(abs(sample.current_a))} flows although every output is off. DISCONNECT THE BATTERY NOW, then "
                "look for a welded relay or a failed instrument.",
            )
        return None
