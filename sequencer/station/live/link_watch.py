"""Holds a run while the link to one of its instruments is lost, and aborts it if that lasts."""

import math
from collections.abc import Iterable, Mapping

from sequencer.engine.engine import Engine
from sequencer.engine.signals import Fault
from sequencer.station.live.handle import Handle
from sequencer.workflow.units import show_duration

_SHOUT_EVERY_S = 60.0
# A link that fails again this soon, before an output has been seen on, was never really back.
_RELAPSE_WITHIN_S = 60.0


class LinkWatch:
    def __init__(self, handles: Mapping[str, Handle], engine: Engine, reconnect_for_s: float) -> None:
        self._handles, self._engine, self._reconnect_for_s = handles, engine, reconnect_for_s
        self.is_lost = False
        # What the operator must know while it is.
        self.alarm: str | None = None
        self._lost_at = self._shout_at = self._go_on_at = 0.0
        # The outage that `reconnect_for` bounds: when it began, and when the link last seemed to be back.
        self._outage_at = 0.0
        self._back_at = -math.inf
        # What the supply was giving when a link was lost, and up to when that has been allowed for.
        self._unseen_a = self._unseen_at = 0.0

    def watch(self, now: float) -> Fault | None:
        lost = {handle: cause for handle in self._handles.values() if (cause := _why_lost(handle, now))}
        if self.is_lost:
            self._allow_for_unseen_charge(now)
            if not lost and now >= self._go_on_at and all(one.is_off for one in self._handles.values()):
                self._regain(now)
        elif lost:
            self._lose(now)
        if not lost:
            return None
        self._shout(lost, now)
        if now - self._outage_at < self._reconnect_for_s:
            return None
        names = " and ".join(str(handle.device) for handle in lost)
        waited = show_duration(self._reconnect_for_s)
        return Fault(
            "link", f"the link to {names} was lost, and not back within {waited}. Check its cable and power."
        )

    def prove(self) -> None:
        """An output has been seen on, so the next loss is a new outage."""
        self._back_at = -math.inf

    def _lose(self, now: float) -> None:
        engine = self._engine
        self.is_lost = True
        self._lost_at = self._shout_at = self._unseen_at = now
        self._unseen_a = _charging_a(engine)
        if not (engine.output.role and now - self._back_at < _RELAPSE_WITHIN_S):
            self._outage_at = now
        # Each relapse waits longer, so that the output is not switched, nor the operator told, without end.
        self._go_on_at = now + min(now - self._outage_at, _RELAPSE_WITHIN_S)
        engine.hold("link")

    def _regain(self, now: float) -> None:
        gap = show_duration(now - self._lost_at)
        self._engine.tell(
            "link_restored", f"The link is back after {gap}. No charge is counted across the gap."
        )
        self._engine.release("link")
        self.is_lost, self.alarm, self._back_at = False, None, now

    def _shout(self, lost: Mapping[Handle, str], now: float) -> None:
        names = "; ".join(
            f"{one.device} on {one.device.port}: {why.rstrip('.')}" for one, why in lost.items()
        )
        advice = "" if "Check" in names else " Check its cable and its power."
        self.alarm = f"Lost the link to {names}.{advice}{still_on_warning(lost)}"
        if now >= self._shout_at:
            self._shout_at = now + _SHOUT_EVERY_S
            left = show_duration(round(max(0.0, self._outage_at + self._reconnect_for_s - now)))
            self._engine.tell(
                "link_lost", f"{self.alarm} All else goes off; the run waits {left} for it.", "error"
            )

    def _allow_for_unseen_charge(self, now: float) -> None:
        """Or a cable that is mostly out would let in any amount, with every timer held."""
        supply, relay = self._handles.get("supply"), self._handles.get("relay")
        if supply and supply.may_be_on and not (relay and relay.is_off):
            self._engine.may_have_charged(self._unseen_a * (now - self._unseen_at) / 3600)
        self._unseen_at = now


def still_on_warning(handles: Iterable[Handle]) -> str:
    """To follow a sentence. Empty if none of them may be on."""
    names = " and ".join(str(handle.device) for handle in handles if handle.may_be_on)
    return (
        names
        and f" WARNING: {names} MAY STILL BE ON. Switch it off at its panel, or disconnect the battery, now."
    )


def _charging_a(engine: Engine) -> float:
    output, sample = engine.output, engine.sample
    if output.role != "supply":
        return 0.0
    is_shown = sample is not None and sample.settled and sample.epoch == output.epoch
    return max(0.0, sample.current_a) if sample and is_shown else output.value


def _why_lost(handle: Handle, now: float) -> str | None:
    assert handle.identity is not None
    if handle.trouble or handle.taken is None:
        return handle.trouble or "no reading"
    stale_after_s = handle.identity.spec.stale_after_s
    return f"no reading for {stale_after_s:g} s" if now - handle.taken.at > stale_after_s else None
