"""A charger's own program in `simulate`: the ALC emulator's, with no bytes in between."""

from collections.abc import Hashable
from typing import Any

from devices.alc.codec import stage_of
from devices.alc.emulated_program import WAITING, Program, corrected_job
from devices.alc.emulator import AlcEmulator
from devices.alc.jobs import corrections, plan_job
from devices.alc.ratings import REFRESH_PERIOD_S
from devices.alc.settings import decode_settings
from devices.emulation.circuit import Circuit
from devices.errors import DeviceError
from devices.models.source import OFF, Drive, Source
from devices.roles import ChargerSetting
from sequencer.engine.engine import Engine
from sequencer.engine.signals import TICKS_PER_S, Fault, Sample

_PERIOD_TICKS = round(REFRESH_PERIOD_S * TICKS_PER_S)
_FINISHED = frozenset({"finished"})


class _Terminals(Circuit):
    """The simulation moves the model on; this only tells the program what it would measure."""

    last = OFF

    def drive(self, owner: Hashable, drive: Drive, delay_s: float = 0.0) -> None:
        self.last = drive
        super().drive(owner, drive)


class SimulatedCharger:
    """One job, with the charger's usual settings and an empty database."""

    def __init__(self, job: Any, channel: int, source: Source) -> None:
        setting = ChargerSetting(**job._asdict())
        sent = plan_job(setting, channel, generation=2)
        taken = corrected_job(sent)
        self.corrections = corrections(setting, sent, taken)
        self._terminals, self._keeps_trickling = _Terminals(source), setting.program == "maintain"
        settings = decode_settings(AlcEmulator(Circuit(source), {}).blocks)
        self._program = Program(taken, settings[setting.chemistry], self._terminals, self)
        self._due_tick = 0

    @classmethod
    def start(cls, engine: Engine, source: Source) -> "SimulatedCharger | None":
        """None if the job is refused, which aborts the run."""
        job, unit = engine.output.program, engine.setup.rig.charger
        assert unit is not None
        try:
            charger = cls(job, unit.channel or (2 if job.activator else 1), source)
        except DeviceError as error:
            engine.abort(Fault("instrument", f"the simulated charger: {error}"))
            return None
        for words in charger.corrections:
            engine.corrected("the simulated charger", words)
        return charger

    def advance(self, tick: int, ticks: int) -> tuple[Drive, int]:
        """What it does from now, and for how many of `ticks`. Readings fall on both sides of each change."""
        if tick >= self._due_tick:
            before = self._terminals.last
            self._program.tick()
            self._due_tick = tick + _PERIOD_TICKS
            ticks = ticks if self._terminals.last == before else 1
        return self._terminals.last, min(ticks, self._due_tick - tick)

    def describe(self, sample: Sample) -> Sample:
        state = self._program.state
        stage = stage_of(state)
        if stage == "emergency":
            return sample._replace(phase="idle", tripped="the simulated charger made an emergency shutdown")
        if stage == "discharged" or (stage == "trickle" and not self._keeps_trickling):
            return sample._replace(phase="idle", flags=_FINISHED)
        return sample._replace(phase="waiting" if state == WAITING else stage)
