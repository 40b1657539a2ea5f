"""`wait`: rest with every output off."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sequencer.engine.signals import TICK_S
from sequencer.engine.step import Step
from sequencer.workflow.clock_time import ClockTime, read_clock_time
from sequencer.workflow.keys import key
from sequencer.workflow.plan import Setup, StepPlan
from sequencer.workflow.step_check import StepCheck


@dataclass(frozen=True)
class WaitSettings:
    until_time: ClockTime | None = key(
        "until_time", read_clock_time, "Ends at the next 06:30, or at 2030-01-31 06:30, local time."
    )


class Wait(Step[WaitSettings]):
    TYPE = "wait"
    SETTINGS = WaitSettings
    TRANSITIONS = (
        # trigger, from, to
        ("begin", "ready", "resting"),
    )

    _until_unix_s: float | None = None

    @classmethod
    def check(cls, check: StepCheck[WaitSettings]) -> None:
        ends = check.ends
        levels = (
            *(ends.min_voltage_v, ends.max_voltage_v, ends.min_cell_voltage_v, ends.max_cell_voltage_v),
            *(ends.min_temperature_c, ends.max_temperature_c),
        )
        on_level = any(level is not None for level in levels)
        # A channel that only monitors may wait for what somebody else's charger does.
        rig = check.rig
        flows = rig.open_loop or not any((rig.supply, rig.load, rig.charger))
        on_flow = flows and any((ends.min_current_a, ends.max_charge_ah, ends.max_energy_wh))
        check.needs_end(bool(check.settings.until_time) or on_level or on_flow, "timeout or until_time")
        if ends.min_current_a and not flows:
            check.error(
                "min_current",
                "no current flows during a wait, so min_current would end it at once. Remove it.",
            )
        if on_level and not (ends.timeout_s or check.settings.until_time or flows):
            check.warn(None, "a battery at rest may never reach that value. Add a timeout.")
        if (until := check.settings.until_time) and until.next_unix_s(time.time()) < time.time():
            check.warn("until_time", f"{until} is past, so the step would end at once. Check the date.")

    @classmethod
    def estimate_s(cls, plan: StepPlan[WaitSettings], setup: Setup) -> float | None:
        until = plan.settings.until_time
        return until.longest_wait_s(time.time()) if until else None

    def on_enter_resting(self) -> None:
        if self.settings.until_time:
            self._until_unix_s = self._until_unix_s or self.settings.until_time.next_unix_s(self.host.unix_s)
        # At least a tick, so that a loop around a date that is past cannot spin.
        self.wake_at_s = self.elapsed_s + max((self._until_unix_s or math.inf) - self.host.unix_s, TICK_S)

    def wake(self) -> None:
        self.finish("until_time")

    def save(self) -> dict[str, Any]:
        return {"until_unix_s": self._until_unix_s}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._until_unix_s = saved["until_unix_s"]
