"""An emulated channel's job: its charges, discharges and pauses on the circuit's battery."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TypeVar

from devices.alc import ratings
from devices.alc.codec import Entry, Job
from devices.alc.settings import ChemistrySettings
from devices.emulation.circuit import Circuit
from devices.models.source import OFF, Drive

IDLE, WAITING, PAUSE, DISCHARGING, CHARGING = 0x00, 0x0C, 0x14, 0x2F, 0x50
TRICKLE, DISCHARGED, EMERGENCY = 0x7A, 0xA5, 0xD0

_TICK_H = ratings.REFRESH_PERIOD_S / 3600
# What a cell counts as, while charging and discharging. Nickel takes up to 1.8 V whatever it counts as.
_CELL_V = {
    "nicd": (1.5, 1.5),
    "nimh": (1.5, 1.5),
    "li-ion": (4.1, 3.6),
    "lipo": (4.2, 3.7),
    "lead-acid": (2.36, 2.0),
    "lifepo4": (3.6, 3.3),
    "lipo-4.35": (4.35, 3.8),
    "nizn": (1.9, 1.6),
    "agm": (2.45, 2.0),
}
_NICKEL_MAX_V = 1.8
# No source gives the figures from here on; they are those usual for such chargers.
_HOLD_OFF_H = 3 / 60
_PLATEAU_H = 0.5
_TIMER_SHARE = 1.6
_TIMED_CHARGE_SHARE = 1.4
_TAPERED_SHARE = 0.1
_TRICKLE_RATE = 0.02
_LEAST_GAIN = 1.01
_MAINTAIN_EVERY_H = 7 * 24
_HOTTEST_C = 65.0

JobOrEntry = TypeVar("JobOrEntry", Job, Entry)
# A stage yields the state byte once every tick, and returns the charge that it moved.
Stage = Generator[int, None, float]


def corrected(asked: JobOrEntry, channel: int) -> JobOrEntry:
    """What the charger silently makes of a job or a database entry."""
    if asked.chemistry is None:
        return asked
    charging_v, discharging_v = (cell_v * asked.cells for cell_v in _CELL_V[asked.chemistry])
    if asked.cells > ratings.MAX_CELLS or charging_v > ratings.rating_of(channel).max_voltage_v:
        return replace(asked, cells=0)
    return replace(
        asked,
        charge_a=_held(asked.charge_a, charging_v, channel),
        discharge_a=_held(asked.discharge_a, discharging_v, channel),
        pause_s=min(asked.pause_s, ratings.MAX_PAUSE_S) // 60 * 60,
    )


def corrected_job(asked: Job) -> Job:
    job = corrected(asked, asked.channel)
    charging_v = _CELL_V[job.chemistry or ""][0] * job.cells
    activator = job.activator and (job.chemistry, job.channel) == ("lead-acid", 2)
    return replace(job, forming_a=_held(job.forming_a, charging_v, job.channel), activator=activator)


def _held(current_a: float, voltage_v: float, channel: int) -> float:
    rating = ratings.rating_of(channel)
    # A real one was seen to allow 4.44 A at 9 V: whole steps of 10 mA.
    by_power_a = int(rating.max_power_w / max(voltage_v, 1.0) * 100) / 100
    return max(min(current_a, rating.max_current_a, by_power_a), rating.min_current_a)


class Program:
    """`tick` is called every 5 s, and that is when states change, as measurements do."""

    def __init__(self, job: Job, settings: ChemistrySettings, circuit: Circuit, owner: object) -> None:
        self.state = WAITING
        self.charge_ah = 0.0
        self._job, self._settings, self._circuit, self._owner = job, settings, circuit, owner
        self._states = self._run()

    def tick(self) -> None:
        if self.state in (DISCHARGED, EMERGENCY):
            return
        if self.state != TRICKLE:
            self.charge_ah += self._circuit.current_of(self._owner) * _TICK_H
        probe_c = self._circuit.source.temperature_c if self._job.channel == 1 else None
        cell_v = self._circuit.voltage_of(self._owner) / self._job.cells
        charging_v = _CELL_V[self._job.chemistry or ""][0]
        if (probe_c or 0.0) > _HOTTEST_C or not 0.05 < cell_v < charging_v * 1.19:
            self.state = EMERGENCY
        else:
            self.state = next(self._states)
        if self.state in (DISCHARGED, EMERGENCY):
            self._drive(OFF)

    def _run(self) -> Iterator[int]:
        job, settings = self._job, self._settings
        charge_a, discharge_a = job.charge_a, job.discharge_a
        if job.program in ("discharge", "discharge-charge", "refresh"):
            yield from self._discharge(discharge_a)
            if job.program == "discharge":
                yield DISCHARGED
            yield from self._pause()
        if job.program == "test":
            yield from self._cycle(charge_a, discharge_a)
        elif job.program in ("cycle", "form"):
            most = (settings.cycles if job.program == "cycle" else settings.forming_cycles) or 10
            before_ah = 0.0
            for count in range(most):
                forming = job.program == "form" and count == 0
                ah = yield from self._cycle(
                    job.forming_a if forming else charge_a, discharge_a, timed=forming
                )
                if ah < before_ah * _LEAST_GAIN:
                    break
                before_ah = ah
        elif job.program == "refresh":
            first_a, then_a = (rate * job.capacity_ah for rate in ratings.REFRESH_RATES)
            own = corrected_job(replace(job, forming_a=first_a, charge_a=then_a, discharge_a=then_a))
            charge_a = own.charge_a
            yield from self._cycle(own.forming_a, own.discharge_a, timed=True)
            yield from self._cycle(charge_a, own.discharge_a)
        yield from self._charge(charge_a)
        while True:
            yield from self._trickle(_MAINTAIN_EVERY_H)
            if job.program == "maintain":
                yield from self._discharge(discharge_a)
                yield from self._pause()
                yield from self._charge(charge_a)

    def _cycle(self, charge_a: float, discharge_a: float, *, timed: bool = False) -> Stage:
        yield from self._charge(charge_a, timed=timed)
        yield from self._pause()
        capacity_ah = yield from self._discharge(discharge_a)
        yield from self._pause()
        return capacity_ah

    def _charge(self, current_a: float, *, timed: bool = False) -> Stage:
        job, threshold = self._job, self._settings.delta_v_percent
        cell_v = _NICKEL_MAX_V if threshold else (self._settings.charge_mv or 0) / 1000
        share = _TIMED_CHARGE_SHARE if timed else _TIMER_SHARE
        most_ah = job.capacity_ah * min(share, (job.charge_limit_percent or 250) / 100)
        self._drive(Drive("supply", current_a, cell_v * job.cells))
        self.charge_ah = peak_v = peak_h = hours = 0.0
        while self.charge_ah < most_ah:
            yield CHARGING
            hours += _TICK_H
            if not threshold:
                if self._circuit.current_of(self._owner) < current_a * _TAPERED_SHARE:
                    break
            elif not timed and hours > _HOLD_OFF_H:
                voltage_v = round(self._circuit.voltage_of(self._owner), 3)
                if voltage_v > peak_v:
                    peak_v, peak_h = voltage_v, hours
                elif voltage_v < peak_v * (1 - threshold / 100) or hours - peak_h > _PLATEAU_H:
                    break
        return self.charge_ah

    def _discharge(self, current_a: float) -> Stage:
        end_v = (self._settings.discharge_end_mv or 0) / 1000 * self._job.cells
        self._drive(Drive("cc", current_a))
        self.charge_ah = 0.0
        yield DISCHARGING
        while self._circuit.voltage_of(self._owner) > end_v:
            yield DISCHARGING
        return self.charge_ah

    def _pause(self) -> Iterator[int]:
        self._drive(OFF)
        for _ in range(round(self._job.pause_s / ratings.REFRESH_PERIOD_S)):
            yield PAUSE

    def _trickle(self, hours: float) -> Iterator[int]:
        job, cell_mv = self._job, self._settings.trickle_mv
        if cell_mv:
            self._drive(Drive("supply", job.charge_a, cell_mv / 1000 * job.cells))
        else:
            current_a = min(_TRICKLE_RATE * job.capacity_ah, job.charge_a)
            self._drive(Drive("supply", current_a, _NICKEL_MAX_V * job.cells))
        for _ in range(round(hours / _TICK_H)):
            yield TRICKLE

    def _drive(self, drive: Drive) -> None:
        self._circuit.drive(self._owner, drive)
