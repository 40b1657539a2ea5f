"""From a request to a run that is ready to start: instruments claimed, the plan checked again against them."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sequencer.engine.engine import CHECKPOINT_VERSION, Engine
from sequencer.record.reader import Run
from sequencer.record.schema import InstrumentRecord, Label, RunInfo
from sequencer.record.writer import RunWriter
from sequencer.station.bench import Bench, ChannelPlan
from sequencer.station.live import preflight
from sequencer.station.live.channel import Channel
from sequencer.station.live.handle import Handle
from sequencer.station.live.live_run import RunOptions
from sequencer.station.recording import new_info, started_unix_s
from sequencer.station.senses import build_rig, choose_senses
from sequencer.steps.registry import step_types
from sequencer.workflow.outline import outline
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.survival import survival_lines
from sequencer.workflow.units import show_duration

# The guardian is far quicker than this; a longer time means that the clock was changed.
_LONGEST_TAIL_S = 5.0


@dataclass(frozen=True)
class Request:
    recipe: Recipe
    channel: str | None = None
    # Absolute, since the control process may have been started elsewhere.
    out: str = ""
    label: Label = field(default_factory=Label)
    options: RunOptions = field(default_factory=RunOptions)
    allow_low: bool = False
    # Whether a workbook is to be made at the end.
    report: bool = True
    # The folder of the run to go on with.
    resumes: str | None = None
    # By a device's name, the file to which the bytes on its port are added.
    traces: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_json(cls, sent: Mapping[str, Any]) -> "Request":
        parts = {"recipe": Recipe, "label": Label, "options": RunOptions}
        return cls(**dict(sent) | {name: kind(**sent[name]) for name, kind in parts.items()})


def request_to_resume(run: Run) -> Request:
    info, place = run.info, Place(str(run.folder))
    checkpoint = run.checkpoint()
    if info.source != "run":
        raise InputError(f"came from `{info.source}`, and only a run on instruments can be resumed.", place)
    if not info.recipe:
        raise InputError("is a log with no workflow, so there is nothing to resume. Start a new log.", place)
    if info.status in ("completed", "failed"):
        raise InputError("has reached its end, so there is nothing to resume.", place)
    if checkpoint and checkpoint["version"] > CHECKPOINT_VERSION:
        raise InputError("was started by a newer Sequencer. Upgrade to resume it.", place)
    if checkpoint and checkpoint["cause"] == "limit":
        raise InputError(
            "was aborted by a limit, and is not resumed. Find the cause, then start a new run.", place
        )
    options = RunOptions(**checkpoint["options"]) if checkpoint else RunOptions()
    if options.stop_at_unix_s and options.stop_at_unix_s < time.time():
        options = replace(options, stop_at_unix_s=None)
    folder = run.folder.resolve()
    return Request(
        Recipe(**info.recipe),
        info.channel,
        str(folder.parent),
        info.label,
        options,
        True,
        resumes=str(folder),
    )


class Launch:
    """Raises InputError if the plan does not fit the instruments, or the battery does not fit the plan."""

    def __init__(
        self, bench: Bench, wiring: ChannelPlan, handles: Mapping[str, Handle], request: Request
    ) -> None:
        self.bench, self.handles, self.request = bench, handles, request
        self.is_released = False
        self._wiring = wiring
        specs, self._instruments = {}, []
        for role, handle in handles.items():
            found, device = handle.identity, handle.device
            assert found is not None and handle.taken is not None
            # Whether a probe is plugged in shows only now.
            has_probe = handle.taken.reading.temperature_c is not None
            if device.options.get("probe") is True and role == "supply" and not has_probe:
                raise InputError(f"{device} has no temperature reading. Plug in its probe.", device.place)
            specs[role] = found.spec if has_probe else replace(found.spec, temperature_step_c=None)
            self._instruments.append(
                InstrumentRecord(
                    *(device.name, role, device.family.name, device.port or "", found.model),
                    *(found.serial, found.firmware, device.calibrated),
                )
            )
        self._senses = choose_senses(bench, wiring, specs)
        self.plan = make_plan(request.recipe, build_rig(bench, wiring, "run", specs), step_types())
        self._advice = [
            f"{handles[r].device}: {spec.power_up_advice}"
            for r, spec in specs.items()
            if spec.power_up_advice
        ]
        self._run = Run(request.resumes) if request.resumes else None
        self._checkpoint = self._run.checkpoint() if self._run else None
        self._checked_voltage_v()

    def summary(self) -> dict[str, Any]:
        """What the operator is shown before being asked."""
        voltage_v = self._checked_voltage_v()
        doubts = []
        if self._run and self._checkpoint:
            before = self._run.info.instruments
            doubts = list(preflight.resume_doubts(voltage_v, self._checkpoint, before, self._instruments))
        space = preflight.space_warning(Path(self.request.out))
        warnings = [*map(str, self.plan.warnings), *([f"warning: {space}"] if space else [])]
        if stray_a := self._stray_current_a():
            warnings.append(
                f"WARNING: {stray_a:.3g} A FLOWS although every output was switched off. Disconnect the battery "
                "now, then look for a welded relay or a failed instrument."
            )
        return {
            "outline": outline(self.plan),
            "survival": survival_lines(self.plan),
            "instruments": [vars(one) for one in self._instruments],
            "voltage_v": voltage_v,
            "all_off": stray_a is None,
            "cells": self._cells_seen(),
            "warnings": warnings,
            "advice": self._advice,
            "doubts": doubts,
            "emulated": self.bench.settings.emulated,
        }

    def start(self, now: float) -> tuple[Channel, RunInfo, RunWriter]:
        # The operator may have taken a while to answer, and may have moved a lead meanwhile.
        self._checked_voltage_v()
        request, bench = self.request, self.bench
        info = self._run.info if self._run else self._new_info()
        engine = Engine(
            self.plan, started_unix_s=started_unix_s(info), record_period_s=request.options.record_period_s
        )
        if self._run:
            writer = RunWriter(self._run.folder)
            self._resume(engine)
            writer.write(
                info={
                    "status": "running",
                    "reason": None,
                    "emulated": info.emulated or bench.settings.emulated,
                }
            )
        else:
            writer = RunWriter.create(Path(request.out), info)
        for warning in self.plan.warnings if not self._run else ():
            engine.tell("warning", warning.message, "warning")
        channel = Channel(
            self.handles, self._senses, engine, now - engine.now_s, bench.settings.reconnect_for_s
        )
        return channel, info, writer

    def _new_info(self) -> RunInfo:
        return new_info(
            self.plan,
            "run",
            self.request.label,
            emulated=self.bench.settings.emulated,
            instruments=tuple(self._instruments),
            channel=self._wiring.name,
            origin=str(self.bench.path.resolve()),
            bench_text=self.bench.public_text,
        )

    def _resume(self, engine: Engine) -> None:
        saved, gap_s = self._checkpoint, 0.0
        if saved:
            # A computer with no clock of its own may wake up in the past; the run's time never goes back.
            gap_s = max(1.0, time.time() - saved["unix_s"])
            engine.restore(saved, self._tail_s(saved))
            engine.now_s = saved["time_s"] + gap_s
            supply = self.handles.get("supply")
            if supply and supply.found_on and (unseen_ah := saved["current_a"] * gap_s / 3600) > 0:
                engine.may_have_charged(unseen_ah)
                engine.tell(
                    "found_on",
                    f"{supply.device} was still on, so up to {unseen_ah:.3g} Ah went in unwatched. That counts "
                    "towards the limit on the charge.",
                    "warning",
                )
        engine.tell(
            "resumed",
            f"Resumed after a gap of {show_duration(gap_s)}; no charge is counted across it.",
            "warning",
        )

    def _tail_s(self, saved: Mapping[str, Any]) -> float:
        """How long the last current went on flowing after its reading, where the guardian can tell."""
        role = "supply" if saved["current_a"] > 0 else "load"
        handle = self.handles.get(role)
        off_unix_s = saved.get("off_unix_s", {}).get(str(handle.device)) if handle else None
        if off_unix_s is None or not saved["driving"]:
            return 0.0
        tail_s: float = off_unix_s - saved["unix_s"] + saved["time_s"] - saved["reading_s"]
        return tail_s if 0 < tail_s < _LONGEST_TAIL_S else 0.0

    def _stray_current_a(self) -> float | None:
        """What still flows once an output that was found on has had time to show as off."""
        rig = self.plan.setup.rig
        settle_s = max((unit.settle_s for unit in (rig.supply, rig.load, rig.charger) if unit), default=0.0)
        give_up = time.monotonic() + settle_s + 2.0
        while True:
            taken = [self.handles[role].taken for role in self._senses.current[None]]
            current_a = max((abs(one.reading.current_a or 0.0) for one in taken if one), default=0.0)
            if current_a < rig.stray_a:
                return None
            if time.monotonic() > give_up:
                return current_a
            time.sleep(0.05)

    def _cells_seen(self) -> int:
        monitor = self.handles.get("cell_monitor")
        return len(monitor.taken.reading.cells) if monitor and monitor.taken else 0

    def _checked_voltage_v(self) -> float:
        handle = self.handles[self._senses.voltage]
        voltage_v = handle.taken.reading.voltage_v if handle.taken and not handle.trouble else None
        if voltage_v is None:
            raise InputError(f"{handle.device} gives no voltage. Check its range, its cable and its leads.")
        problem = preflight.terminal_problem(
            voltage_v, self._cells_seen(), self.plan.setup, allow_low=self.request.allow_low
        )
        if problem:
            raise InputError(f"Nothing was switched on: {problem}")
        return voltage_v
