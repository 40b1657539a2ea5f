"""Where a run stands in its plan: loops, passes, and the results that expressions read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sequencer.engine.results import StepResult
from sequencer.engine.signals import EPSILON_S
from sequencer.workflow.expressions import Expression, Reference, Value
from sequencer.workflow.plan import Entry, Loop, Plan, StepPlan, walk
from sequencer.workflow.references import named_steps

# By the step's name, or "#" and its id; then by the result's name.
Results = dict[str, dict[str, Value]]


@dataclass
class _Frame:
    # None for the workflow's own list.
    loop_id: str | None
    next_index: int = 0
    passes_done: int = 0
    # When this pass is due, for `every`.
    due_s: float = 0.0
    started: bool = False
    current: Results = field(default_factory=dict)
    previous: Results = field(default_factory=dict)
    first: Results | None = None


class Cursor:
    def __init__(self, plan: Plan, tell: Callable[[str, str], None]) -> None:
        self.use(plan)
        self._tell = tell
        self._frames = [_Frame(None, started=True)]
        self._latest: Results = {}
        # Cycles are numbered through the whole run, so that no two passes share a number.
        self._cycle = 0
        self._cycle_is_used = True

    def use(self, plan: Plan) -> None:
        """The plan may be replaced by one of the same shape."""
        self._root = plan.steps
        self.entries = {entry.id: entry for entry in walk(plan.steps)}

    @property
    def cycle(self) -> int | None:
        return self._cycle if self._innermost() else None

    def next(self, now_s: float) -> StepPlan[Any] | float | None:
        """The next step; or the time until which nothing is due; or None at the end."""
        while True:
            frame = self._frames[-1]
            loop = self._loop(frame)
            if loop and not frame.started:
                if now_s + EPSILON_S < frame.due_s:
                    return frame.due_s
                self._start_pass(frame, loop)
            entries = loop.steps if loop else self._root
            if frame.next_index < len(entries):
                entry = entries[frame.next_index]
                frame.next_index += 1
                if step := self._enter(entry, now_s):
                    return step
            elif loop:
                self._end_pass(frame, loop, now_s)
            else:
                return None

    def remember(self, plan: StepPlan[Any], result: StepResult) -> None:
        values = {
            name: value for name, value in result.as_json().items() if not isinstance(value, list | dict)
        }
        for results in (self._latest, *(frame.current for frame in self._frames[1:])):
            results[f"#{plan.id}"] = values
            if plan.heading.name:
                results[plan.heading.name] = values

    def holds(self, expression: Expression, own: StepPlan[Any] | None = None) -> bool:
        return expression.holds(lambda reference: self.look_up(reference, own))

    def look_up(self, reference: Reference, own: StepPlan[Any] | None) -> Value:
        frame = self._innermost()
        if reference.step is None and reference.field == "cycle":
            return frame.passes_done + 1 if frame else None
        results = self._latest
        if frame and reference.when:
            results = frame.previous if reference.when == "previous" else frame.first or frame.current
        return results.get(reference.step or f"#{own.id if own else ''}", {}).get(reference.field)

    def remaining(self) -> list[tuple[tuple[Entry, ...], float]]:
        """The entries still to run, at most, each list with its number of passes."""
        left: list[tuple[tuple[Entry, ...], float]] = []
        for frame in self._frames:
            loop = self._loop(frame)
            left.append(((loop.steps if loop else self._root)[frame.next_index :], 1))
            if loop and loop.passes > frame.passes_done + 1:
                left.append((loop.steps, loop.passes - frame.passes_done - 1))
        return left

    def save(self) -> dict[str, Any]:
        return {
            # Only `current` changes in place, and a deep copy would cost the tick more than all else.
            "frames": [vars(frame) | {"current": dict(frame.current)} for frame in self._frames],
            "latest": dict(self._latest),
            "cycle": [self._cycle, self._cycle_is_used],
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._frames = [_Frame(**frame) for frame in saved["frames"]]
        self._latest = dict(saved["latest"])
        self._cycle, self._cycle_is_used = saved["cycle"]

    def _enter(self, entry: Entry, now_s: float) -> StepPlan[Any] | None:
        if (condition := entry.heading.condition) and not self.holds(condition):
            self._tell("step_left_out", f'Step {entry.id} of the plan was left out: "{condition}" is false.')
            return None
        if isinstance(entry, Loop):
            self._frames.append(_Frame(entry.id, due_s=now_s))
            return None
        self._cycle_is_used |= self._innermost() is not None
        return entry

    def _start_pass(self, frame: _Frame, loop: Loop) -> None:
        frame.started = True
        # A step that this pass leaves out must not be judged by what it gave in an earlier one.
        for name in named_steps(loop.steps):
            if frame.passes_done:
                self._latest.pop(name, None)
        if not loop.included and self._cycle_is_used:
            self._cycle, self._cycle_is_used = self._cycle + 1, False

    def _end_pass(self, frame: _Frame, loop: Loop, now_s: float) -> None:
        until = loop.repeat.until
        if until and self.holds(until):
            self._tell(
                "loop_ended", f'The cycle ended after pass {frame.passes_done + 1}: "{until}" is true.'
            )
        elif not frame.current and loop.passes > 1000:
            self._tell("loop_ended", f"The cycle ended: pass {frame.passes_done + 1} had no step to run.")
        elif frame.passes_done + 1 < loop.passes:
            frame.passes_done += 1
            frame.first = frame.first or frame.current
            frame.previous, frame.current = frame.current, {}
            frame.next_index, frame.started = 0, False
            # A pass that overran starts the next at once, and no more are made up for.
            frame.due_s = max(frame.due_s + (loop.repeat.every_s or 0.0), now_s)
            return
        self._frames.pop()

    def _loop(self, frame: _Frame) -> Loop | None:
        entry = self.entries.get(frame.loop_id or "")
        return entry if isinstance(entry, Loop) else None

    def _innermost(self) -> _Frame | None:
        return next(
            (f for f in reversed(self._frames) if (loop := self._loop(f)) and not loop.included), None
        )
