"""Plays one scenario to its end, and gives the judge's verdict."""

import contextlib
import math
import os
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from unittest import mock

from devices.models.battery import Battery
from sequencer.record.reader import Run
from sequencer.station.live import launch
from sequencer.station.live.live_run import LiveRun
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError
from tests.station.campaign.gremlin import LINE_FAULTS, Gremlin
from tests.station.campaign.judge import Judge
from tests.station.campaign.scenario import OF_THE_COMPUTER
from tests.station.campaign.station import Station

# The longest workflow takes 10 s.
ENDS_WITHIN_S = 180.0
_IN_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
_plans = {}


@dataclass(frozen=True)
class Verdict:
    # By check: the first breach.
    breaches: dict[str, str]
    # Of the first channel: its status, and the cause of an abort.
    ending: str
    # The kinds of mishap that struck while its run was going.
    struck: tuple[str, ...]
    resumes: int
    longest_blind_s: float
    longest_lost_s: float
    virtual_s: float
    events: tuple


def play(scenario):
    with (
        tempfile.TemporaryDirectory(dir=_IN_MEMORY) as out,
        mock.patch.object(launch, "make_plan", _planned_once),
        Station(Path(out), scenario.bench, lambda channel: Battery("nimh", 6, 6.5), scenario.seed) as station,
    ):
        return _Play(scenario, station).to_the_end()


def _planned_once(recipe, rig, kinds):
    if (key := (recipe.text, repr(rig))) not in _plans:
        _plans[key] = make_plan(recipe, rig, kinds)
    return _plans[key]


class _Play:
    def __init__(self, scenario, station):
        self.scenario, self.station, self.clock = scenario, station, station.clock
        self.gremlins = {name: Gremlin(station, name, scenario.seed) for name in station.emulators}
        self.judge = Judge(station, self.gremlins)
        self.runs, self.struck = {}, []
        self.resumes = 0
        self.is_down = False
        self.plug_at = {}

    def to_the_end(self):
        station, judge = self.station, self.judge
        for name, text in reversed(self.scenario.workflows.items()):
            self.runs[name] = station.begin(text, channel=name)
        for mishap in self.scenario.mishaps:
            station.apart(partial(self._strike, mishap))
        if not station.wait_for(lambda: not (station.runs or self.is_down), ENDS_WITHIN_S, 0.25):
            judge.breach("hang", f"the runs are still {[run.engine.state for run in station.runs]}")
            for run in station.runs:
                judge.crashed(run)
        judge.close()
        first = self.runs["a"]
        stored = Run(first.folder)
        # A line that is pulled, or a computer that fails, is the neighbour's fault too.
        if "b" in self.runs and {"unplug", *OF_THE_COMPUTER}.isdisjoint(self.struck):
            neighbour = self.runs["b"].engine
            if neighbour.status != "completed":
                judge.breach("neighbour", f"channel b was {neighbour.status}: {neighbour.reason}")
        cause = first.engine.fault.cause if stored.info.status == "aborted" else ""
        return Verdict(
            judge.breaches,
            f"{stored.info.status} {cause}".strip(),
            tuple(self.struck),
            self.resumes,
            judge.longest_blind_s,
            judge.longest_lost_s,
            self.clock.now(),
            stored.events,
        )

    def _strike(self, mishap):
        self.clock.sleep(mishap.at_s)
        kind, gremlin, run = mishap.kind, self.gremlins[mishap.device], self.runs["a"]
        brief_s = min(mishap.for_s, 3.0)
        if kind in ("reboot_on", "panel_on", "panel_off", "panel_knob") and not gremlin.has_panel:
            kind = "reboot"
        if kind in ("pause", "skip", "stop", *OF_THE_COMPUTER) and (
            self.is_down or run not in self.station.runs
        ):
            return
        if kind == "probe_off" and not hasattr(self.gremlins["psu"].emulator, "probe_plugged_in"):
            return
        if not run.channel.finished or kind in OF_THE_COMPUTER or "b" in self.runs:
            self.struck.append(kind)
        if kind in LINE_FAULTS:
            gremlin.spoil(kind, mishap.for_s, mishap.share, mishap.delay_s)
        elif kind == "unplug":
            self._unplug(gremlin, mishap.for_s)
        elif kind in ("reboot", "reboot_on"):
            gremlin.reboot(brief_s, comes_back_on=kind == "reboot_on")
        elif kind in ("panel_on", "panel_off"):
            gremlin.press(on=kind == "panel_on")
        elif kind == "panel_knob":
            gremlin.turn_knob(2.0 if mishap.share == 1.0 else mishap.share)
        elif kind in ("stuck_voltage", "stuck_current"):
            gremlin.stick(f"{kind.removeprefix('stuck_')}_of")
        elif kind == "probe_off":
            self.gremlins["psu"].emulator.probe_plugged_in = False
            self.clock.sleep(min(mishap.for_s, ENDS_WITHIN_S))
            self.gremlins["psu"].emulator.probe_plugged_in = True
        elif kind == "lead_off":
            gremlin.pull_power_lead()
        elif kind == "pause":
            self._steer(LiveRun.pause)
            self.clock.sleep(brief_s)
            self.station.wait_for(lambda: not self.is_down)
            self._steer(lambda run: run.go_on(None, None))
        elif kind == "skip":
            self._steer(LiveRun.skip)
        elif kind == "stop":
            self._steer(lambda run: run.engine.stop("the operator stopped it."))
        else:
            self._crash(kind)

    def _steer(self, action):
        if (run := self.runs["a"]).engine.status is None and run in self.station.runs:
            with contextlib.suppress(InputError):
                self.station.steer(run, action)

    def _unplug(self, gremlin, for_s):
        port, until = gremlin.device.port, self.clock.now() + for_s
        self.plug_at[port] = max(self.plug_at.get(port, 0.0), until)
        for other in self.gremlins.values():
            if other.device.port == port:
                other.impair(until)
        self.station.unplug(gremlin.name)
        if for_s < math.inf:
            self.clock.sleep(for_s)
            if self.plug_at[port] == until:
                self.station.plug(gremlin.name)

    def _crash(self, kind):
        station, judge, crashed_at = self.station, self.judge, self.clock.now()
        self.is_down, victims = True, list(station.runs)
        # The guardian takes a process for hung after 1.8 s.
        guardian = station.crash({"crash": 0.05, "hang": 1.85, "power_cut": None}[kind])
        for run in victims:
            judge.crashed(run)
        if guardian is None:
            judge.excused_until = math.inf
            for gremlin in self.gremlins.values():
                gremlin.reboot()
        else:
            station.wait_for(lambda: guardian.dead)
            for run in victims:
                judge.guarded(run, crashed_at)
        # Whoever has come back cannot have been quicker.
        self.clock.sleep(0.2)
        for run in victims:
            with contextlib.suppress(InputError):
                resumed = self.runs[run.info.channel] = station.resume(run.folder)
                self.resumes += 1
                self._check_progress(run, resumed)
                if "operator" in resumed.engine.holds:
                    station.steer(resumed, lambda run: run.go_on(None, None))
        # With no run and no guardian, nobody is there to switch anything off.
        if guardian or all(self.runs[run.info.channel] is not run for run in victims):
            judge.excused_until = self.clock.now()
        self.is_down = False

    def _check_progress(self, before, resumed):
        """A step that the store shows as running is the one that goes on, with all that it had counted."""
        steps, saved = Run(before.folder).raw_steps, resumed.engine.checkpoint()["step"]
        if steps and steps[-1].end is None:
            last = steps[-1]
            if not saved or saved["number"] != last.number or saved["totals"][1] < last.charge_ah - 1e-8:
                self.judge.breach(
                    "samples", f"step {last.number} had {last.charge_ah} Ah, and resumes as {saved}"
                )
