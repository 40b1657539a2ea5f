"""A relay does not report its contacts. Where it alone holds back a supply, the current must show it open."""

from collections.abc import Mapping

from sequencer.station.live.handle import Handle
from sequencer.station.senses import Senses
from sequencer.workflow.rig import Rig
from sequencer.workflow.units import amps

# One wild reading must not be called a weld.
_FLOWS_FOR_S = 2.0


def welded(relay: str, current_a: float) -> str:
    return (
        f"WARNING: {amps(abs(current_a))} STILL FLOWS although {relay} was opened, so its contacts may be welded. "
        "SWITCH THE SUPPLY OFF AT ITS PANEL NOW."
    )


class Isolation:
    def __init__(self, handles: Mapping[str, Handle], senses: Senses, rig: Rig) -> None:
        self.relay = handles["relay"] if rig.supply and not rig.supply.programmable else None
        self._ammeter = handles[senses.current["supply"][0]] if self.relay else None
        self._least_a = max(1.5 * rig.current_floor_a, 0.1)
        self._flows_a: float | None = None
        self._is_shown_open = self.relay is None

    def is_pending(self) -> bool:
        """At an ending: true while a reading that is yet to come will tell."""
        relay, ammeter = self.relay, self._ammeter
        if not (relay and relay.identity and relay.is_off and ammeter) or ammeter.trouble or ammeter.refusal:
            return False
        done, taken = relay.done, ammeter.taken
        if done is None or taken is None or taken.reading.current_a is None:
            return True
        open_for_s = taken.asked_at - done.at - relay.identity.spec.settle_s
        if open_for_s < 0:
            return True
        self._is_shown_open = abs(taken.reading.current_a) < self._least_a
        self._flows_a = None if self._is_shown_open else taken.reading.current_a
        return not self._is_shown_open and open_for_s < _FLOWS_FOR_S

    def alarm(self) -> str | None:
        """Once nothing is pending. A relay that could not be reached at all is the channel's to report."""
        if self._is_shown_open or not (self.relay and self.relay.is_off and self._ammeter):
            return None
        if self._flows_a is not None:
            return welded(str(self.relay.device), self._flows_a)
        return (
            f"WARNING: {self.relay.device} was told to open, but {self._ammeter.device} could not show that the "
            "current has stopped. Look at the supply's display, and switch it off."
        )
