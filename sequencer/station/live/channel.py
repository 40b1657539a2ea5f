"""One battery's engine between its instruments. It has no clock and no thread, so it also runs on virtual time."""

from collections.abc import Mapping

from sequencer.engine.engine import Engine
from sequencer.engine.guard import Guard
from sequencer.engine.meter import Meter
from sequencer.engine.signals import OFF, Fault, Sample
from sequencer.station.live.handle import Handle
from sequencer.station.live.isolation import Isolation
from sequencer.station.live.link_watch import LinkWatch, still_on_warning
from sequencer.station.live.overrides import Overrides
from sequencer.station.live.sampler import Sampler
from sequencer.station.live.surveillance import Surveillance
from sequencer.station.live.switchgear import Switchgear
from sequencer.station.senses import DRIVING_ROLES, Senses

# At an ending, how long to go on trying to confirm "off": on a link known to be lost, and on any.
_TRY_LOST_FOR_S = 5.0
_TRY_FOR_S = 30.0
_LOOK_EVERY_S = 0.1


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

        self._links = LinkWatch(handles, engine, reconnect_for_s)
        self._last_alarm: str | None = None
        self._switchgear = Switchgear(handles)
        self._sampler = Sampler(handles, senses, engine.setup.rig, self._switchgear)
        self._surveillance = Surveillance(handles, senses, engine.setup, engine.tell)
        self._isolation = Isolation(handles, senses, engine.setup.rig)
        # An override must never hide a real reading that breaks a limit.
        self._real_guard = Guard(engine.setup, lambda *_: None)
        self._real_meter = Meter(engine.setup.rig.stale_after_s)
        self._ended_at: float | None = None
        self._look_at = 0.0
        self._is_woken = False
        for handle in handles.values():
            handle.wake_channel = self.wake

    @property
    def alarm(self) -> str | None:
        """What the operator must know now."""
        return self._last_alarm if self.finished else self._links.alarm

    def wake(self) -> None:
        """Something has happened that the next tick must look at."""
        self._is_woken = True

    def tick(self, now: float) -> None:
        if (now < self._look_at and not self._is_woken) or self.finished:
            return
        self._look_at, self._is_woken = now + _LOOK_EVERY_S, False
        engine = self.engine
        try:
            if engine.status is None:
                self._run(now)
        except Exception as error:
            engine.abort(Fault.internal(error))
        if engine.status is not None:
            self._wind_down(now)
        elif (due_at := engine.deadline_s + self.zero_at - 1e-4) < self._look_at:
            self._look_at = due_at

    def _run(self, now: float) -> None:
        engine, switchgear = self.engine, self._switchgear
        engine.now_s = now - self.zero_at
        switchgear.apply(engine.output, now)
        for handle in self.handles.values():
            while handle.corrections:
                engine.corrected(str(handle.device), handle.corrections.popleft())
        if fault := self._surveillance.check_instruments() or self._links.watch(now):
            engine.abort(fault)
            return
        sample = None if self._links.is_lost else self._sampler.sample(self.zero_at, engine.output.role)
        if sample is not None:
            if engine.output.role and sample.settled and sample.epoch == engine.output.epoch:
                self._links.prove()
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
        self._announce_ending(waiting)
        self.finished = True

    def _announce_ending(self, not_off: list[Handle]) -> None:
        engine = self.engine
        self.unconfirmed = [handle for handle in not_off if handle.may_be_on]
        self._last_alarm = (
            f"{self._isolation.alarm() or ''}{still_on_warning(self.unconfirmed)}".strip() or None
        )
        doubt = self._last_alarm
        if not doubt and engine.fault and engine.fault.cause == "stray_current":
            doubt = "The instruments were told to switch off, but that did not stop the current."
            self._last_alarm = engine.fault.message
        elif not doubt and not_off:
            names = " and ".join(str(handle.device) for handle in not_off)
            doubt = f"Off when last reached: {names}. All other outputs are confirmed off."
        if doubt:
            said = doubt
        elif self.handles.keys().isdisjoint(DRIVING_ROLES):
            said = "This channel only monitors, so it has stopped no current."
        else:
            said = "All outputs are confirmed off."
        engine.tell("off_unconfirmed" if doubt else "off_confirmed", said, "error" if doubt else "info")
        if doubt or engine.status in ("aborted", "stopped"):
            engine.reason = f"{engine.reason or ''} {said}".strip()
