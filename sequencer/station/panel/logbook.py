"""Records one instrument into a run with no workflow. It only reads, so no limit is held."""

import contextlib
import math
import sqlite3
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from devices.errors import DeviceError, LinkError
from devices.roles import Reading
from devices.spec import Spec
from sequencer.engine.meter import Meter
from sequencer.engine.results import Cell, Event, Level, Row, StepResult
from sequencer.engine.signals import Sample
from sequencer.record.schema import Label, RunInfo
from sequencer.record.writer import RunWriter, now_iso
from sequencer.station.bench import Bench, Device
from sequencer.station.panel.contact import CalledOffError, Contact, contact, naming, trouble
from sequencer.station.panel.log_keeper import kept
from sequencer.version import VERSION
from sequencer.workflow.battery import Battery
from sequencer.workflow.problems import InputError

_TYPES = {1: "charge", 0: "wait", -1: "discharge"}
_RETRY_EVERY_S = 1.0
_LOOK_EVERY_S = 0.1


class Logbook:
    """Turns readings into rows, and into a step for each charge, rest and discharge."""

    def __init__(self, writer: RunWriter, role: str, spec: Spec, period_s: float) -> None:
        self._writer, self._sign = writer, -1 if role == "load" else 1
        self._measures_current = spec.current_step_a is not None
        self._floor_a = max(3 * (spec.current_step_a or 0.0), spec.current_accuracy.absolute)
        self._meter = Meter(period_s + spec.stale_after_s, knows_edges=False)
        self._step: StepResult | None = None
        self._told: str | None = None

    def add(self, time_s: float, reading: Reading) -> Row | None:
        missing = "voltage" if reading.voltage_v is None else None
        missing = missing or ("current" if reading.current_a is None and self._measures_current else None)
        news = f"It gives no {missing}, so nothing is recorded until it does." if missing else reading.tripped
        if news and news != self._told:
            self.tell(time_s, "instrument", news if missing else f"It reports: {news}.")
        self._told = news
        if missing or reading.voltage_v is None:
            self._meter.interrupt()
            return None
        voltage_v, current_a = reading.voltage_v, self._sign * (reading.current_a or 0.0) + 0.0
        charge_ah, energy_wh = self._meter.add(Sample(time_s, voltage_v, current_a))
        step, steps = self._step, []
        # Half the threshold keeps a step going, so that a current near it does not make a step of each reading.
        goes_on = step is not None and step.direction * current_a > self._floor_a / 2
        flow = 0 if abs(current_a) <= self._floor_a else int(math.copysign(1, current_a))
        if step is None or not (goes_on or flow == step.direction):
            if step:
                steps.append(replace(self._grown(step, time_s, charge_ah, energy_wh), end="done"))
                charge_ah, energy_wh = (0.0, 0.0) if step.direction else (charge_ah, energy_wh)
            step = StepResult(step.number + 1 if step else 1, _TYPES[flow], None, None, flow, time_s)
            step = replace(step, start_v=voltage_v)
        step = self._step = replace(self._grown(step, time_s, charge_ah, energy_wh), end_v=voltage_v)
        cells = tuple(Cell(**vars(cell)) for cell in reading.cells)
        totals = step.charge_ah, step.energy_wh
        row = Row(time_s, step.number, voltage_v, current_a, reading.temperature_c, *totals, cells)
        self._writer.write(rows=[row], steps=[*steps, step])
        return row

    def tell(self, time_s: float, kind: str, message: str, level: Level = "warning") -> None:
        self._writer.write(events=[Event(time_s, kind, message, level)])

    def interrupt(self) -> None:
        self._meter.interrupt()

    def close(self, status: str, reason: str | None) -> None:
        end = "end_of_log" if status == "completed" else status
        steps = [replace(self._step, end=end)] if self._step else []
        self._writer.write(steps=steps, info={"status": status, "reason": reason})

    @staticmethod
    def _grown(step: StepResult, time_s: float, charge_ah: float, energy_wh: float) -> StepResult:
        return replace(
            step,
            duration_s=round(time_s - step.start_s, 3),
            charge_ah=step.charge_ah + max(0.0, step.direction * charge_ah),
            energy_wh=step.energy_wh + max(0.0, step.direction * energy_wh),
        )


def log_to_run(
    bench: Bench,
    device: Device,
    out: Path,
    *,
    stopped: Callable[[], bool],
    duration_s: float = math.inf,
    period_s: float = 0.0,
    label: Label | None = None,
    battery: Battery | None = None,
    trace: Path | None = None,
    show: Callable[[float, Reading], None] = lambda time_s, reading: None,
) -> Path:
    """Until `stopped` says so or the time is up, which both complete it. Gives the run's folder."""
    if device.spec.voltage_step_v is None:
        raise InputError(f"{device} measures nothing, so there is nothing to log. Name another device.")
    with contextlib.ExitStack() as keeper, contextlib.ExitStack() as port:
        with naming(device):
            reached: Contact | None = port.enter_context(contact(device, trace))
        assert reached is not None
        first, spec = reached.record, reached.identity.spec
        period_s = max(period_s, spec.reading_period_s)
        writer = RunWriter.create(out, _info(bench, reached, label or Label(), battery))
        keeper.enter_context(kept(writer.folder))
        book, zero = Logbook(writer, device.family.role, spec, period_s), time.perf_counter()
        lost_s: float | None = None

        def now_s() -> float:
            return round(time.perf_counter() - zero, 3)

        def wait_until(due_s: float) -> None:
            while (left_s := min(due_s, duration_s) - now_s()) > 0 and not stopped():
                (reached.driver.link.wait if reached else time.sleep)(min(left_s, _LOOK_EVERY_S))

        status, reason = "completed", None
        try:
            if spec.current_step_a is None:
                book.tell(0.0, "note", f"The {first.model} measures no current, so it is recorded as 0 A.")
            while now_s() < duration_s and not stopped():
                asked_s = now_s()
                try:
                    reached = reached or port.enter_context(contact(device, trace))
                    if reached.record != first:
                        raise DeviceError(f"another instrument ({reached.record.model}) now answers.")
                    reading = reached.driver.read()
                except LinkError as error:
                    if lost_s is None:
                        lost_s = asked_s
                        book.tell(now_s(), "link_lost", trouble(device, error))
                        book.interrupt()
                    if now_s() - lost_s >= bench.settings.reconnect_for_s:
                        raise
                    reached = None
                    port.close()
                    wait_until(now_s() + _RETRY_EVERY_S)
                    continue
                if lost_s is not None:
                    lost_s = None
                    book.tell(now_s(), "link_restored", f"{device} answers again.", "info")
                book.add(time_s := now_s(), reading)
                show(time_s, reading)
                wait_until(asked_s + period_s)
        except CalledOffError as error:
            status, reason = "stopped", str(error)
        except DeviceError as error:
            status, reason = "aborted", trouble(device, error)
        except sqlite3.Error as error:
            status, reason = (
                "aborted",
                f"the data could not be stored ({error}). Free some space on the disk.",
            )
        except BaseException:
            status, reason = "stopped", "the command was interrupted."
            raise
        finally:
            with contextlib.closing(writer), contextlib.suppress(sqlite3.Error):
                book.close(status, reason)
    return writer.folder


def _info(bench: Bench, reached: Contact, label: Label, battery: Battery | None) -> RunInfo:
    return RunInfo(
        name=f"Log of {reached.device.name}",
        source="run",
        started_at=now_iso(),
        software=VERSION,
        label=label,
        chemistry=battery.chemistry.name if battery else None,
        cells=battery.cells if battery else None,
        capacity_ah=battery.capacity_ah if battery else None,
        emulated=bench.settings.emulated,
        instruments=(reached.record,),
        origin=str(bench.path.resolve()),
        bench_text=bench.public_text,
    )
