"""One battery's engine between its instruments. It has no clock and no thread, so it also runs on virtual time."""

import math
from collections.abc import Mapping

from sequencer.engine.engine import Engine
from sequencer.engine.guard import Guard
from sequencer.engine.meter import Meter
from sequencer.engine.signals import OFF, Fault, Sample
from sequencer.station.live.handle import Handle
from sequencer.station.live.isolation import Isolation
from sequencer.station.live.overrides import Overrides
from sequencer.station.live.sampler import Sampler
from sequencer.station.live.surveillance import Surveillance
from sequencer.station.live.switchgear import Switchgear
from sequencer.station.senses import DRIVING_ROLES, Senses
from sequencer.workflow.units import show_duration

# At an ending, how long to go on trying to confirm "off": on a link known to be lost, and on any.
_TRY_LOST_FOR_S = 5.0
_TRY_FOR_S = 30.0
_LOOK_EVERY_S = 0.1
_SHOUT_EVERY_S = 60.0
# A link that fails again this soon, before an output has been seen on, was never really back.
_RELAPSE_WITHIN_S = 60.0


class Channel:
    def __init__(
        self,
        handles: Mapping[str, Handle],
        senses: Senses,
        engine: Engine,
        zero_at: float,
        reconnect_for_s: float,
    ) -> None:
        """`handles` are by role, connected and off. `zero_at` is the clock's time when the run's is 0."""
        self.handles, self.engine, self.zero_at = handles, engine, zero_at
        self.overrides = Overrides()
        # The run has ended and every output is confirmed off, or has been flagged as unknown.
        self.finished = False
        # The instruments that may still be on.
        self.unconfirmed: list[Handle] = []
        # What the operator must know now.
        self.alarm: str | None = None

        self._reconnect_for_s = reconnect_for_s
        self._switchgear = Switchgear(handles)
        self._sampler = Sampler(handles, senses, engine.setup.rig, self._switchgear)
        self._surveillance = Surveillance(handles, senses, engine.setup, engine.tell)
        self._isolation = Isolation(handles, senses, engine.setup.rig)
        # An override must never hide a real reading that breaks a limit.
        self._real_guard = Guard(engine.setup, lambda *_: None)
        self._real_meter = Meter(engine.setup.rig.stale_after_s)
        self._lost_at: float | None = None
        # The outage that `reconnect_for` bounds: when it began, and when the link last seemed to be back.
        self._outage_at = 0.0
        self._back_at = -math.inf
        self._go_on_at = 0.0
        # What the supply was giving when a link was lost, and up to when that has been allowed for.
        self._unseen_a = self._unseen_at = 0.0
        self._ended_at: float | None = None
        self._shout_at = self._look_at = 0.0
        for handle in handles.values():
            handle.wake_channel = self.wake

    def wake(self) -> None:
        """Something has happened that the next tick must look at."""
        self._look_at = 0.0

    def tick(self, now: float) -> None:
        if now < self._look_at or self.finished:
            return
        self._look_at = now + _LOOK_EVERY_S
        engine = self.engine
        try:
            if engine.status is None:
                self._run(now)
        except Exception as error:
            engine.abort(Fault("internal", f"internal error ({error!r}). Please report it, with this run."))
        if engine.status is not None:
            self._wind_down(now)
        elif (due_at := engine.deadline_s + self.zero_at - 1e-4) < self._look_at:
            self._look_at = min(self._look_at, due_at)

    def _run(self, now: float) -> None:
        engine, switchgear = self.engine, self._switchgear
        engine.now_s = now - self.zero_at
        switchgear.apply(engine.output, now)
        for handle in self.handles.values():
            while handle.corrections:
                engine.corrected(str(handle.device), handle.corrections.popleft())
        if fault := self._surveillance.check_instruments() or self._watch_links(now):
            engine.abort(fault)
            return
        sample = None if self._lost_at is not None else self._sampler.sample(self.zero_at, engine.output.role)
        if sample is not None:
            if engine.output.role and sample.settled and sample.epoch == engine.output.epoch:
                self._back_at = -math.inf
            fault = self._surveillance.check_sample(sample, engine.output)
            if self.overrides.values:
                fault = self._check_real(sample) or fault
                sample = self.overrides.apply(sample)
        engine.tick(now - self.zero_at, sample)
        if fault:
            engine.abort(fault)
        switchgear.apply(engine.output, now)

    def _check_real(self, sample: Sample) -> Fault | None:
        guard = self._real_guard
        guard.filled_ah = max(guard.filled_ah, self.engine.filled_ah)
        problem = guard.impossible(sample) or guard.probe_problem(sample)
        fault = guard.sensor_fault(problem, sample.time_s)
        if not guard.impossible(sample):
            real = sample._replace(temperature_c=None) if problem else sample
            fault = guard.check(real, self._real_meter.add(real)[0], real.current_a > 0.1) or fault
        return fault and Fault(fault.cause, f"behind an injected reading, {fault.message}")

    def _watch_links(self, now: float) -> Fault | None:
        engine = self.engine
        lost = {handle: cause for handle in self.handles.values() if (cause := _why_lost(handle, now))}
        if self._lost_at is not None:
            self._allow_for_unseen_charge(now)
        if not lost:
            all_off = all(handle.is_off for handle in self.handles.values())
            if self._lost_at is not None and all_off and now >= self._go_on_at:
                self._back_at = now
                gap = show_duration(now - self._lost_at)
                engine.tell(
                    "link_restored", f"The link is back after {gap}. No charge is counted across the gap."
                )
                engine.release("link")
                self._lost_at = self.alarm = None
        else:
            if self._lost_at is None:
                self._lost_at = self._shout_at = self._unseen_at = now
                self._unseen_a = _charging_a(engine)
                if not (engine.output.role and now - self._back_at < _RELAPSE_WITHIN_S):
                    self._outage_at = now
                # Each relapse waits longer, so that the output is not switched, nor the operator told, without end.
                self._go_on_at = now + min(now - self._outage_at, _RELAPSE_WITHIN_S)
                engine.hold("link")
                self._switchgear.apply(engine.output, now)
            names = "; ".join(
                f"{handle.device} on {handle.device.port}: {why.rstrip('.')}" for handle, why in lost.items()
            )
            advice = "" if "Check" in names else " Check its cable and its power."
            self.alarm = f"Lost the link to {names}.{advice}{_warning(list(lost))}"
            if now >= self._shout_at:
                self._shout_at = now + _SHOUT_EVERY_S
                left = show_duration(round(max(0.0, self._outage_at + self._reconnect_for_s - now)))
                engine.tell(
                    "link_lost", f"{self.alarm} All else goes off; the run waits {left} for it.", "error"
                )
        if lost and now - self._outage_at >= self._reconnect_for_s:
            names = " and ".join(str(handle.device) for handle in lost)
            waited = show_duration(self._reconnect_for_s)
            return Fault(
                "link",
                f"the link to {names} was lost, and not back within {waited}. Check its cable and power.",
            )
        return None

    def _allow_for_unseen_charge(self, now: float) -> None:
        """Or a cable that is mostly out would let in any amount, with every timer held."""
        supply, relay = self.handles.get("supply"), self.handles.get("relay")
        if supply and supply.may_be_on and not (relay and relay.is_off):
            self.engine.may_have_charged(self._unseen_a * (now - self._unseen_at) / 3600)
        self._unseen_at = now

    def _wind_down(self, now: float) -> None:
        engine = self.engine
        self._switchgear.apply(OFF._replace(epoch=engine.output.epoch), now)
        if self._ended_at is None:
            self._ended_at = now
            # Even what we believe to be off is switched off once more, and read back.
            for handle in self.handles.values():
                if handle.is_off:
                    handle.want(False, again=True)
        waiting = [handle for handle in self.handles.values() if handle.role != "meter" and not handle.is_off]
        hopeless = all(handle.trouble or handle.refusal for handle in waiting)
        if waiting and now - self._ended_at < (_TRY_LOST_FOR_S if hopeless else _TRY_FOR_S):
            return
        if self._isolation.is_pending() and now - self._ended_at < _TRY_FOR_S:
            return
        engine.now_s = now - self.zero_at
        self.finished, self.unconfirmed = True, [handle for handle in waiting if handle.may_be_on]
        self.alarm = f"{self._isolation.alarm() or ''}{_warning(self.unconfirmed)}".strip() or None
        if self.alarm:
            kind, said = "off_unconfirmed", self.alarm
        elif engine.fault and engine.fault.cause == "stray_current":
            kind, said = (
                "off_unconfirmed",
                "The instruments were told to switch off, but that did not stop the current.",
            )
            self.alarm = engine.fault.message
        elif waiting:
            names = " and ".join(str(handle.device) for handle in waiting)
            kind, said = (
                "off_unconfirmed",
                f"Off when last reached: {names}. All other outputs are confirmed off.",
            )
        elif self.handles.keys().isdisjoint(DRIVING_ROLES):
            kind, said = "off_confirmed", "This channel only monitors, so it has stopped no current."
        else:
            kind, said = "off_confirmed", "All outputs are confirmed off."
        engine.tell(kind, said, "info" if kind == "off_confirmed" else "error")
        if engine.status in ("aborted", "stopped") or kind != "off_confirmed":
            engine.reason = f"{engine.reason or ''} {said}".strip()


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


def _warning(handles: list[Handle]) -> str:
    names = " and ".join(str(handle.device) for handle in handles if handle.may_be_on)
    return (
        f" WARNING: {names} MAY STILL BE ON. Switch it off at its panel, or disconnect the battery, now."
        * bool(names)
    )
