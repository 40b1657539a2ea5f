"""How far a run has come: the steps that have ended, whether each met its `expect`, and one that was cut short."""

from collections.abc import Mapping
from typing import Any

from sequencer.engine.cursor import Cursor
from sequencer.engine.execution import Execution


class Progress:
    def __init__(self, cursor: Cursor) -> None:
        self._cursor = cursor
        self.steps_run = 0
        # The Ah and Wh of the step before. Between steps, readings go with it and add nothing.
        self.last_totals = (0.0, 0.0)
        self.first_failure: str | None = None
        # From `restore` until the step goes on: what its execution had saved.
        self.interrupted: Mapping[str, Any] | None = None

    def close(self, execution: Execution) -> str | None:
        """Gives the failure in words, if the step did not meet its `expect`."""
        step, cursor = execution.step, self._cursor
        cursor.remember(step.plan, execution.result())
        self.last_totals = (step.charge_ah, step.energy_wh)
        if not (expect := step.plan.expect):
            return None
        step.details |= {"expect": expect.text, "passed": cursor.holds(expect, step.plan)}
        if step.details["passed"]:
            return None
        seen = [(reference.field, cursor.look_up(reference, step.plan)) for reference in expect.references]
        values = "".join(f"; {name} was {f'{x:.5g}' if isinstance(x, float) else x}" for name, x in seen)
        failure = f'step {execution.number} did not meet "{expect}"{values}.'
        self.first_failure = self.first_failure or failure
        return failure

    def save(self, step: Mapping[str, Any] | None) -> dict[str, Any]:
        return {
            "steps_run": self.steps_run,
            "last_totals": self.last_totals,
            "first_failure": self.first_failure,
            "cursor": self._cursor.save(),
            "step": step or self.interrupted,
        }

    def restore(self, saved: Mapping[str, Any], tail_ah: float, tail_wh: float) -> None:
        """The tail is what the interrupted step moved after its last reading."""
        self.steps_run, self.first_failure = saved["steps_run"], saved["first_failure"]
        self._cursor.restore(saved["cursor"])
        if step := saved["step"]:
            elapsed_s, charge_ah, energy_wh = step["totals"]
            self.last_totals = (charge_ah + tail_ah, energy_wh + tail_wh)
            self.interrupted = {**step, "totals": [elapsed_s, *self.last_totals]}
        else:
            self.last_totals = tuple(saved["last_totals"])
