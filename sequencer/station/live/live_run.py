"""One run in the control process: its channel, its record, its schedule, and what the operator may do to it."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from sequencer.engine.results import Event
from sequencer.engine.signals import Fault
from sequencer.record.schema import RunInfo
from sequencer.station.live.channel import Channel
from sequencer.station.live.recorder import Record, Recorder
from sequencer.station.recording import describe_plan
from sequencer.station.view import run_view
from sequencer.workflow.plan import Plan
from sequencer.workflow.problems import InputError

# With the time that a write takes, a crash loses under a second.
FLUSH_EVERY_S = 0.5
_LONGEST_BACKLOG = 60
# For those who watch, and ask every second or so. The store has them all.
_EVENTS_KEPT = 100
_NOTIFIED = ("link_lost", "link_restored", "prompt", "message")


@dataclass(frozen=True)
class RunOptions:
    """They are stored with each checkpoint, and hold again after `resume`."""

    record_period_s: float = 0.0
    start_at_unix_s: float | None = None
    stop_at_unix_s: float | None = None
    allow_injection: bool = False
    resume_at_boot: bool = False


class LiveRun:
    """Its engine and its channel belong to the tick's thread; other threads reach them through the ticker."""

    def __init__(
        self,
        channel: Channel,
        info: RunInfo,
        options: RunOptions,
        record: Record,
        recorder: Recorder,
        notify: Callable[[str, str], None],
    ) -> None:
        self.channel, self.engine, self.info, self.options = channel, channel.engine, info, options
        self.record, self.folder = record, record.writer.folder
        # Set once the store is closed and the instruments are free.
        self.ended = threading.Event()
        self.stored = threading.Event()
        # A terminal waits for the end, and will make the workbook.
        self.is_attended = False
        self.stopped_by_shutdown = False
        self._recorder, self._notify = recorder, notify
        self._recent: deque[tuple[int, Event]] = deque(maxlen=_EVENTS_KEPT)
        self._event_count = 0
        self._changed_info: dict[str, Any] = {}
        self._flush_at = 0.0
        self._closing = False
        # In the run's time, so that a change of the clock does not move them.
        self._start_s, self._stop_s = (
            None if unix_s is None else self.engine.now_s + unix_s - time.time()
            for unix_s in (options.start_at_unix_s, options.stop_at_unix_s)
        )
        if self._start_s is not None and self._start_s > self.engine.now_s:
            self.engine.hold("start")

    def tick(self, now: float) -> None:
        self.channel.tick(now)
        if (now >= self._flush_at or self.channel.finished) and not self._closing:
            # Each run keeps its own beat, or after a stall all would flush in one tick for good.
            self._flush_at = now + FLUSH_EVERY_S - (now - (self._flush_at or now)) % FLUSH_EVERY_S
            # The channel sleeps between readings, and the checkpoint's time must match the clock's beside it.
            self.engine.now_s = now - self.channel.zero_at
            self._look_after(self.engine.now_s)
            self._flush()

    def slept(self, seconds: float, *, uncounted_s: float) -> None:
        """The computer was suspended. `uncounted_s` is how much of that the clock missed."""
        self.channel.zero_at -= uncounted_s
        cause = f"the computer was suspended for about {seconds:.0f} s"
        if self.engine.output.role or any(handle.may_be_on for handle in self.channel.handles.values()):
            advice = (
                "with an output on and nothing watching. Check the battery, and turn off automatic sleep."
            )
            self.engine.abort(Fault("suspend", f"{cause}, {advice}"))
        else:
            self.engine.tell(
                "suspend", f"With all outputs off, {cause}. Turn off automatic sleep.", "warning"
            )
            # As after a lost link, the step waits for a fresh reading; the old one would pass for a silence.
            if "link" not in self.engine.holds:
                self.engine.hold("link")
                self.engine.release("link")
        self.channel.wake()

    def view(self) -> dict[str, Any]:
        return run_view(self.engine) | {
            "run": str(self.folder),
            "channel": self.info.channel,
            "serial": self.info.label.serial,
            "emulated": self.info.emulated,
            "alarm": self.channel.alarm,
            "overrides": [[*which, value] for which, value in self.channel.overrides.values.items()],
            "ended": self.ended.is_set(),
        }

    def events_since(self, count: int) -> list[dict[str, Any]]:
        return [asdict(event) | {"count": number} for number, event in list(self._recent) if number > count]

    def pause(self) -> str:
        if "operator" in self.engine.holds:
            return "It is already paused."
        self.engine.hold("operator")
        return self._told("paused", "Paused: outputs off, timers held. `sequencer continue` goes on.")

    def go_on(self, answer: str | None, plan: Plan | None) -> str:
        """`plan` has the answer as a parameter, where the question sets one."""
        engine = self.engine
        if engine.execution and engine.execution.step.question:
            engine.execution.step.answer(answer)
            if plan:
                self._use(plan)
            return "Answered."
        if not engine.holds & {"operator", "start"}:
            raise InputError("this run is not paused, and asks nothing.")
        engine.release("operator")
        engine.release("start")
        return self._told("continued", "Continued by the operator.")

    def skip(self) -> str:
        if self.engine.state not in ("running", "held", "following_up", "choosing"):
            raise InputError("the run is between two steps. Try again in a moment.")
        said = self._told("skipped", "The operator skipped to the next step.")
        self.engine.skip()
        return said

    def change(self, plan: Plan, step_id: str, words: str) -> str:
        execution = self.engine.execution
        if execution is None or execution.step.plan.id != step_id:
            raise InputError("that step has just ended, so nothing was changed.")
        self._use(plan)
        return self._told("set", f"The operator set {words} in step {step_id} of the workflow.")

    def inject(self, quantity: str, cell: int | None, value: float | None) -> str:
        if not self.options.allow_injection:
            raise InputError("this run takes no injected readings. Start it with --allow-injection.")
        self.channel.overrides.set(
            quantity, cell, value, len(self.engine.sample.cells) if self.engine.sample else 0
        )
        self._changed_info["injected"] = True
        what = f"{quantity} of cell {cell}" if cell else quantity
        return self._told(
            "injected", f"The {what} is real again." if value is None else f"INJECTED: {what} = {value:g}."
        )

    def _use(self, plan: Plan) -> None:
        self.engine.replace_plan(plan)
        described = describe_plan(plan)
        self._changed_info |= {name: described[name] for name in ("recipe", "params")}

    def _told(self, kind: str, message: str) -> str:
        if self.engine.fault:
            raise InputError(f"the run was aborted: {self.engine.reason}")
        self.engine.tell(kind, message, "warning" if kind == "injected" else "info")
        return message

    def _look_after(self, now_s: float) -> None:
        engine, record = self.engine, self.record
        if "start" in engine.holds and now_s >= (self._start_s or 0.0):
            engine.release("start")
        if now_s >= (math.inf if self._stop_s is None else self._stop_s):
            engine.stop("the time given by --stop-at came.")
        if cause := record.error or (
            "the disk hangs" if record.queued - record.handled > _LONGEST_BACKLOG else None
        ):
            engine.abort(
                Fault("storage", f"the data could not be stored ({cause}). Free some space on the disk.")
            )
        if engine.status:
            self.channel.wake()

    def _flush(self) -> None:
        engine, record = self.engine, self.record
        batch = engine.journal.take()
        if engine.execution and engine.status is None:
            batch.steps.append(engine.execution.result())
        for event in batch.events:
            self._event_count += 1
            self._recent.append((self._event_count, event))
            if event.kind in _NOTIFIED:
                self._notify(self._title(event.kind.replace("_", " ")), event.message)
        info, self._changed_info = self._changed_info, {}
        if self.channel.finished:
            info |= {"status": engine.status, "reason": engine.reason}
            self._notify(
                self._title(str(engine.status)),
                f"{engine.reason or 'All outputs are off.'} Data: {self.folder}",
            )
        checkpoint = engine.checkpoint() | {"options": vars(self.options), "unix_s": time.time()}
        record.queued += 1
        self._recorder.submit(partial(record.write, batch, info, checkpoint))
        if self.channel.finished:
            self._closing = True
            self._recorder.submit(record.close)
            self._recorder.submit(self.stored.set)

    def _title(self, what: str) -> str:
        where = f"{self.info.channel}{', emulated' * self.info.emulated}"
        return f"Sequencer, {self.info.label.serial or self.info.name} ({where}): {what}"
