"""The engine. Each tick it is given the time and any fresh sample, and it says which output it wants."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

from sequencer.engine.cursor import Cursor
from sequencer.engine.execution import Execution
from sequencer.engine.guard import Guard
from sequencer.engine.journal import Journal
from sequencer.engine.machine import Stateful, Table
from sequencer.engine.meter import Meter
from sequencer.engine.progress import Progress
from sequencer.engine.quiet import Quiet
from sequencer.engine.results import Event, Level, Row, Status
from sequencer.engine.signals import EPSILON_S, OFF, Fault, Output, Sample
from sequencer.engine.step import Step
from sequencer.engine.watch import Watch
from sequencer.workflow.outline import start_message
from sequencer.workflow.plan import Plan, StepPlan
from sequencer.workflow.units import show_duration

CHECKPOINT_VERSION = 1

_LIVE = ("starting", "choosing", "running", "held", "switching_off", "following_up")
TRANSITIONS: Table = [
    # trigger, from, to
    ("first_reading", "starting", "choosing"),
    ("step_began", ("choosing", "held"), "running"),
    ("step_held", ("choosing", "running"), "held"),
    ("step_ended", ("choosing", "running", "held"), "switching_off"),
    ("off_confirmed", "switching_off", "following_up"),
    ("followed_up", "following_up", "choosing"),
    ("all_passed", "choosing", "completed"),
    ("some_failed", "choosing", "failed"),
    ("faulted", _LIVE, "aborted"),
    ("cancelled", _LIVE, "stopped"),
]

# A discharge that ends by one of these has emptied the battery.
_EMPTYING = ("min_voltage", "min_cell_voltage", "min_current", "drop_threshold_voltage")


class Engine(Stateful):
    def __init__(self, plan: Plan, *, started_unix_s: float = 0.0, record_period_s: float = 0.0) -> None:
        self.plan, self.setup = plan, plan.setup
        self.journal = Journal(record_period_s)
        self.cursor = Cursor(plan, self.tell)
        self.output = OFF
        self.now_s = 0.0
        self.sample: Sample | None = None
        self.execution: Execution | None = None
        # Why the run is held: "operator", "link". It goes on when none is left.
        self.holds: set[str] = set()
        self.status: Status | None = None
        self.reason: str | None = None
        self.fault: Fault | None = None

        rig = plan.setup.rig
        self._started_unix_s = started_unix_s
        self._guard = Guard(plan.setup, self._ignored)
        self._meter = Meter(rig.stale_after_s, knows_edges=not rig.open_loop)
        self._progress, self._quiet = Progress(self.cursor), Quiet(rig.stray_a)
        # When a follow-up, or the wait for a loop's next pass, is over.
        self._idle_until_s = 0.0
        self._stale_after_s, self._fresh_until_s = rig.stale_after_s, math.inf
        self.state = "starting"

    @classmethod
    def table(cls) -> Table:
        return TRANSITIONS

    @property
    def unix_s(self) -> float:
        return self._started_unix_s + self.now_s

    @property
    def deadline_s(self) -> float:
        """Before this time, a tick that brings no sample changes nothing."""
        if self.state == "running" and self.execution:
            return min(self.execution.deadline_s, self._fresh_until_s)
        idle = self.state == "following_up" or (self.state == "choosing" and not self.holds)
        return self._idle_until_s if idle else math.inf

    @property
    def filled_ah(self) -> float:
        """Put in since the battery was last emptied."""
        return self._guard.filled_ah

    @property
    def in_doubt(self) -> bool:
        """Something has been seen once, and the next reading will tell."""
        return self._guard.in_doubt or (self.execution is not None and self.execution.in_doubt)

    def tick(self, now_s: float, sample: Sample | None = None) -> Output:
        if self.status is None:
            self.now_s = now_s
            try:
                if sample is not None:
                    self._take(sample)
                elif self.state == "running" and now_s + EPSILON_S >= self._fresh_until_s:
                    self.abort(Fault("link", "the readings stopped. Check the instruments and their cables."))
                self._advance()
            except Exception as error:
                self.abort(Fault.internal(error))
        return self.output

    def want(self, output: Output, *, trim: bool = False) -> None:
        if self.status is None and (output.role or self.output.role):
            self.output = output._replace(epoch=self.output.epoch + (not trim))
            self._quiet.is_shown = False

    def tell(self, kind: str, message: str, level: Level = "info") -> None:
        step = self.execution.number if self.execution else None
        self.journal.add_event(Event(round(self.now_s, 3), kind, message, level, step))

    def corrected(self, instrument: str, words: str) -> None:
        """An instrument took another value than it was given."""
        self.tell("corrected", f"{instrument} changed a value: {words}", "warning")
        if self.execution:
            details = self.execution.step.details
            details["corrections"] = list(dict.fromkeys([*details.get("corrections", ()), words]))

    def emptied(self) -> None:
        """The cap on the charge put in counts from here."""
        self._guard.filled_ah = 0.0

    def may_have_charged(self, charge_ah: float) -> None:
        """A supply was on while nothing was read. No result counts that, but the cap on the charge must."""
        self._guard.filled_ah += charge_ah

    def hold(self, why: str) -> None:
        """Outputs off, timers held."""
        self.holds.add(why)
        self.want(OFF)
        if why == "link":
            self._meter.interrupt()
        if self.state == "running" and self.execution:
            with self._aborting_on_error():
                self.execution.interrupt()
                self.trigger("step_held")

    def release(self, why: str) -> None:
        self.holds.discard(why)

    def skip(self, end: str = "skipped") -> None:
        if self.execution and self.state in ("running", "held"):
            with self._aborting_on_error():
                self.execution.step.finish(end)
                self._end_step(self.execution)
        self._idle_until_s = 0.0

    def replace_plan(self, plan: Plan) -> None:
        """With one of the same shape and limits, in which the operator has changed a value."""
        self.plan = plan
        self.cursor.use(plan)
        if self.execution and self.execution.step.end is None:
            entry = cast(StepPlan[Any], self.cursor.entries[self.execution.step.plan.id])
            with self._aborting_on_error():
                self.execution.retune(entry, running=self.state == "running")

    def abort(self, fault: Fault) -> None:
        if self.status is None:
            self.fault = fault
            self._cut_short("aborted", "faulted", fault.message, "error")

    def stop(self, reason: str) -> None:
        if self.status is None:
            self._cut_short("stopped", "cancelled", reason, "warning")

    def end_of_log(self) -> None:
        if self.status is None:
            self.skip("end_of_log")
        if self.status is None:
            if self.execution:
                self._close_step(self.execution)
            self._end_run()

    def checkpoint(self) -> dict[str, Any]:
        own: dict[str, Any] = {}
        if self.execution:
            with self._aborting_on_error():
                own = self.execution.step.save()
        return {
            "version": CHECKPOINT_VERSION,
            "time_s": self.now_s,
            "voltage_v": self.sample.voltage_v if self.sample else None,
            "current_a": self.sample.current_a if self.sample else 0.0,
            "reading_s": (self.sample.current_at_s or self.sample.time_s) if self.sample else 0.0,
            "driving": self.output.role is not None,
            "cause": self.fault.cause if self.fault else None,
            "filled_ah": self._guard.filled_ah,
            "paused": "operator" in self.holds,
        } | self._progress.save(self.execution.save(own) if self.execution else None)

    def restore(self, saved: Mapping[str, Any], tail_s: float = 0.0) -> None:
        """`tail_s` is how long the last current is known to have flowed on after its reading."""
        tail_ah = saved["current_a"] * tail_s / 3600
        self._guard.filled_ah = max(0.0, saved["filled_ah"] + tail_ah)
        self._progress.restore(saved, abs(tail_ah), abs(tail_ah * (saved["voltage_v"] or 0.0)))
        if saved["paused"]:
            self.holds.add("operator")

    @contextmanager
    def _aborting_on_error(self) -> Iterator[None]:
        """For a step's own code, called outside a tick. Its fault must not reach the bench's other runs."""
        try:
            yield
        except Exception as error:
            self.abort(Fault.internal(error))

    def _take(self, sample: Sample) -> None:
        guard, execution, output = self._guard, self.execution, self.output
        calm, fault = guard.is_calm(sample), None
        if not calm:
            impossible = guard.impossible(sample)
            if problem := impossible or guard.probe_problem(sample):
                self.tell("impossible_reading", f"A reading was passed over: {problem}.", "warning")
                sample = sample._replace(temperature_c=None)
            fault = guard.sensor_fault(problem, sample.time_s)
            if impossible:
                if fault:
                    self.abort(fault)
                return
        self.sample = sample
        self._fresh_until_s = sample.time_s + self._stale_after_s
        is_spike = not calm and guard.is_spike(sample.current_a)
        moved_ah, moved_wh = (0.0, 0.0) if is_spike else self._meter.add(sample)
        settled = sample.settled and sample.epoch == output.epoch
        running = execution if self.state == "running" else None
        if execution and moved_ah and self.state != "following_up":
            execution.count(moved_ah, moved_wh)
        if running:
            fault = running.observe(self.now_s, sample, settled) or fault
        if calm:
            beyond = guard.count(sample, moved_ah)
        else:
            charging = output.role == "supply" or sample.phase == "charging" or sample.current_a > 0.1
            beyond = guard.check(sample, moved_ah, charging)
        if beyond:
            # A cable that comes off takes the voltage beyond its limit, but that is not the cause.
            fault = fault or (running.starvation(sample) if running else None) or beyond
        if self.output.role is None:
            fault = self._quiet.check(sample, settled and self.output is output) or fault
        self._record(sample, guard.in_doubt or not settled or fault is not None)
        if fault:
            self.abort(fault)

    def _record(self, sample: Sample, matters: bool) -> None:
        time_s, voltage_v, current_a, temperature_c = sample[:4]
        if execution := self.execution:
            number, charge_ah, energy_wh = (
                execution.number,
                execution.step.charge_ah,
                execution.step.energy_wh,
            )
            matters = matters or execution.in_doubt
        else:
            number, (charge_ah, energy_wh) = max(1, self._progress.steps_run), self._progress.last_totals
        row = Row(time_s, number, voltage_v, current_a, temperature_c, charge_ah, energy_wh, sample.cells)
        self.journal.add_row(row, matters)

    def _advance(self) -> None:
        """Take every transition that is due."""
        while self.status is None and self.sample is not None:
            state, execution = self.state, self.execution
            if execution is None:
                if state == "starting":
                    self.trigger("first_reading")
                elif self._progress.interrupted or (
                    self._is_ready() and self.now_s + EPSILON_S >= self._idle_until_s
                ):
                    self._choose(self.sample)
                    if self.execution:
                        continue
            elif state == "running":
                execution.run_clock(self.now_s)
                if execution.step.end is not None:
                    self._end_step(execution)
            elif state == "held" and self._is_ready():
                self._begin(execution)
            elif state == "switching_off" and (self._quiet.is_shown or self.setup.rig.open_loop):
                self._idle_until_s = self.now_s + (execution.step.ends.follow_up_s or 0.0)
                self.trigger("off_confirmed")
            elif state == "following_up" and self.now_s + EPSILON_S >= self._idle_until_s:
                if execution.step.ends.follow_up_s:
                    execution.step.details["follow_up_v"] = self.sample.voltage_v
                self._close_step(execution)
                self.trigger("followed_up")
            if self.state == state:
                return

    def _is_ready(self) -> bool:
        """An output goes on only after a fresh reading has shown that all is off, and inside the limits."""
        fresh = self.now_s < self._fresh_until_s and not self._guard.in_doubt
        return not self.holds and (self.setup.rig.open_loop or (self._quiet.is_shown and fresh))

    def _choose(self, sample: Sample) -> None:
        saved, self._progress.interrupted = self._progress.interrupted, None
        entry = self.cursor.entries[saved["id"]] if saved else self.cursor.next(self.now_s)
        if entry is None:
            self.trigger("some_failed" if self._progress.first_failure else "all_passed")
            self._end_run()
        elif isinstance(entry, StepPlan):
            self._progress.steps_run += saved is None
            kind = cast(type[Step[Any]], entry.kind).runner(entry.settings, self.setup.rig)
            step = kind(entry, self, sample)
            self.execution = execution = Execution(
                step, self._progress.steps_run, self.cursor.cycle, self.now_s, self._ignored
            )
            if saved:
                execution.restore(saved)
                self.trigger("step_held" if step.end is None else "step_ended")
            else:
                self.tell("step_started", start_message(execution.number, entry))
                self.journal.steps.append(execution.result())
                self._begin(execution)
        elif isinstance(entry, float):
            self._idle_until_s = entry

    def _begin(self, execution: Execution) -> None:
        assert self.sample is not None
        execution.step.sample = self.sample
        self.trigger("step_began")
        execution.begin(self.now_s)

    def _end_step(self, execution: Execution) -> None:
        self.want(OFF)
        self.journal.keep_last()
        execution.in_doubt = False
        execution.conclude()
        if execution.step.DIRECTION < 0 and execution.step.end in _EMPTYING:
            self.emptied()
        self.trigger("step_ended")

    def _close_step(self, execution: Execution) -> None:
        step = execution.step
        lasted = show_duration(step.elapsed_s)
        self.tell(
            "step_ended",
            f"Step {execution.number} ended by {step.end} after {lasted}, {step.charge_ah:.4g} Ah.",
        )
        if failure := self._progress.close(execution):
            self.tell("expect_failed", f"Failed: {failure}", "warning")
        self.journal.steps.append(execution.result())
        self.execution = None

    def _cut_short(self, status: Status, trigger: str, reason: str, level: Level) -> None:
        # Off comes first, and no callback stands between here and there.
        self.want(OFF)
        self.status, self.reason = status, reason
        self.journal.keep_last()
        self.tell(status, f"Run {status}: {reason}", level)
        if execution := self.execution:
            if self.state in ("running", "held"):
                execution.step.end = status
                if self.fault:
                    execution.step.details["cause"] = self.fault.cause
                try:
                    execution.conclude()
                except Exception as error:
                    self.tell("internal_error", f"The step's result is incomplete: {error!r}.", "error")
            self.journal.steps.append(execution.result())
        self.trigger(trigger)

    def _end_run(self) -> None:
        self.want(OFF)
        self.reason = reason = self._progress.first_failure
        self.status = status = "failed" if reason else "completed"
        self.journal.keep_last()
        self.tell(status, f"Run {status}{f': {reason}' if reason else '.'}")

    def _ignored(self, watch: Watch, sample: Sample) -> None:
        seen = f"At {sample.time_s:.2f} s {watch.describe(sample)}"
        self.tell("wild_reading", f"{seen}, past {watch.key}, but did not stay there.", "warning")
