"""Runs written straight to the store, from shapes whose totals can be worked out by hand."""

import math

from sequencer.engine.results import Cell, Event, Row, StepResult
from sequencer.record.schema import InstrumentRecord, Label, RunInfo
from sequencer.record.writer import RunWriter

IR = {
    "resistance_ohm": 0.0402,
    "uncertainty_ohm": 0.0014,
    "ocv_v": 3.741,
    "v1_v": 3.540,
    "i1_a": 5.0,
    "time1_s": 2.0,
    "v2_v": 3.339,
    "i2_a": 10.0,
    "time2_s": 2.0,
    "remote_sense": True,
}
BY_SOC = [
    {
        "soc": soc,
        "charge_ah": 2 - 2 * soc,
        "voltage_v": 6 + 2 * soc,
        "resistance_ohm": ohms,
        "uncertainty_ohm": 0.001,
    }
    for soc, ohms in ((0.8, 0.021), (0.6, 0.02), (0.4, 0.022), (0.2, 0.031))
]


class Recording:
    def __init__(self, out, *, period_s=10, durable=False, label=None, **info):
        facts = {
            "name": "Module test",
            "source": "run",
            "started_at": "2026-01-05T18:30:00.000+01:00",
            "software": "0.1.0",
            "label": Label(**label or {"brand": "Primearth", "model": "NP2", "serial": "A17"}),
            "chemistry": "nimh",
            "cells": 6,
            "capacity_ah": 6.5,
            "params": {"rate": "3.25 A"},
            "limits": {"max_voltage": "10.2 V"},
            "instruments": (InstrumentRecord("load", "load", "kp184", "COM3", "KP184", serial="0042"),),
        }
        self.writer = RunWriter.create(out, RunInfo(**facts | info), durable=durable)
        self.folder = self.writer.folder
        self.period_s, self.time_s, self.number = period_s, 0.0, 0

    def step(
        self, kind, amps, seconds, volts=(8.0, 6.0), *, end="done", cycle=None, wild=None, cells=0, **details
    ):
        """A steady current and a straight line of voltage. `wild` maps seconds to a (V, A) that was misread."""
        self.number += 1
        rows, charge_ah, energy_wh = [], 0.0, 0.0
        for elapsed_s in range(0, seconds + 1, self.period_s):
            straight_v = volts[0] + (volts[1] - volts[0]) * elapsed_s / seconds
            voltage_v, current_a = (wild or {}).get(elapsed_s, (straight_v, amps))
            if rows:
                last, hours = rows[-1], self.period_s / 3600
                charge_ah += abs(last.current_a + current_a) / 2 * hours
                energy_wh += abs(last.current_a * last.voltage_v + current_a * voltage_v) / 2 * hours
            each = tuple(Cell(voltage_v / cells + n / 100, 20.0 + n) for n in range(cells))
            time_s = self.time_s + elapsed_s
            rows.append(Row(time_s, self.number, voltage_v, current_a, 25.0, charge_ah, energy_wh, each))
        direction = (amps > 0) - (amps < 0)
        result = StepResult(
            *(
                self.number,
                kind,
                None,
                cycle,
                direction,
                self.time_s,
                f"current {abs(amps):g} A",
                end,
                seconds,
            ),
            *(charge_ah, energy_wh, rows[0].voltage_v, rows[-1].voltage_v, details),
        )
        started = Event(self.time_s, "step_started", f"Step {self.number}: {kind}", step=self.number)
        self.writer.write(rows=rows, steps=[result], events=[started])
        self.time_s += seconds + self.period_s
        return self

    def close(self, status="completed", reason=None):
        self.writer.write(info={"status": status, "reason": reason})
        self.writer.close()
        return self.folder


def capacity_run(out, seconds=3600, wild=None, **info):
    """2 A from 8 V to 6 V: in an hour, 2 Ah and 14 Wh."""
    run = Recording(out, **info)
    run.step("discharge", -2, seconds, end="min_voltage", wild=wild, resistance_by_soc=BY_SOC)
    return run.step("ir", -10, 10, **IR).close()


def cycling_run(out, **info):
    """Three cycles: 5 Ah in each time, and 4, 4.4 and 4.5 Ah out."""
    run = Recording(out, period_s=60, **info)
    for cycle, amps in enumerate((4, 4.4, 4.5), 1):
        run.step("charge", 5, 3600, (7.2, 9.0), end="delta_v", cycle=cycle, peak_v=9.0)
        run.step("wait", 0, 600, (8.6, 8.4), end="timeout", cycle=cycle)
        run.step("discharge", -amps, 3600, end="min_voltage", cycle=cycle)
    return run.close()


def solar_run(out, suns=(1.0,), **info):
    run = Recording(out, period_s=40, chemistry=None, cells=None, capacity_ah=None, **info)
    for sun in suns:
        curve = [[v / 2, sun * 3 * (1 - math.exp((v / 2 - 21) / 1.3))] for v in range(2, 43)]
        vmp_v, imp_a = max(curve, key=lambda point: point[0] * point[1])
        found = {"voc_v": 21.0, "isc_a": 3 * sun, "pmp_w": vmp_v * imp_a, "vmp_v": vmp_v, "imp_a": imp_a}
        lit = found | {"fill_factor": 0.78, "curve": curve}
        run.step("solar", -sun, 40, (1, 21), **(lit if sun else {"dark": True, "pmp_w": 0.0, "curve": []}))
        run.step("wait", 0, 3000, (21, 21), end="timeout")
    return run.close()
