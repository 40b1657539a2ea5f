"""The Battery Data Format: one CSV file with fixed labels and units, and the metadata in a file beside it."""

import json
from dataclasses import asdict
from typing import TextIO

from sequencer.record.exports.stream import Sample, reading, samples, seconds
from sequencer.record.reader import Run

_METADATA_VERSION = 1
_LABELS = (
    "Test Time / s",
    "Voltage / V",
    "Current / A",
    "Unix Time / s",
    "Cycle Count / 1",
    "Step Count / 1",
    "Step Time / s",
    "Charging Capacity / Ah",
    "Charging Energy / Wh",
    "Discharging Capacity / Ah",
    "Discharging Energy / Wh",
)
_TEMPERATURE = "Surface Temperature / degC"


class _Counts:
    """The format's counts run from the start of the test and never go back; ours start again at each step."""

    def __init__(self) -> None:
        self.step = self.cycle = 0
        # Ah and Wh in, then Ah and Wh out.
        self.totals = [0.0] * 4
        self._last: Sample | None = None
        self._our_cycle: int | None = None

    def add(self, sample: Sample) -> None:
        last, step = self._last, sample.step
        if last and last.step.number == step.number:
            self._count(sample, sample.charge_ah - last.charge_ah, sample.energy_wh - last.energy_wh)
        else:
            if last:
                left_ah, left_wh = last.step.charge_ah - last.charge_ah, last.step.energy_wh - last.energy_wh
                self._count(last, max(0.0, left_ah), max(0.0, left_wh))
            self._count(sample, sample.charge_ah, sample.energy_wh)
            self.step += 1
            # What follows a loop counts as one more cycle, so that it does not add to the last one's totals.
            if step.cycle != self._our_cycle and (step.cycle is not None or step.direction):
                self.cycle, self._our_cycle = max(self.cycle + 1, step.cycle or 0), step.cycle
        self._last = sample

    def _count(self, sample: Sample, charge_ah: float, energy_wh: float) -> None:
        # A charger's own program goes both ways within one step.
        one_way = sample.step.type in ("charge", "discharge") or not sample.current_a
        at = 0 if (sample.step.direction if one_way else sample.current_a) > 0 else 2
        self.totals[at] += abs(charge_ah)
        self.totals[at + 1] += abs(energy_wh)


def write_bdf(run: Run, file: TextIO, *, raw: bool) -> None:
    has_probe = any(chunk["temperature_c"].notna().any() for chunk in run.sample_chunks(raw=raw))
    file.write(",".join([*_LABELS, *[_TEMPERATURE] * has_probe]) + "\n")
    counts, start_unix_s = _Counts(), run.started_at.timestamp()
    for sample in samples(run, raw=raw):
        counts.add(sample)
        cells = [
            seconds(sample.time_s),
            reading(sample.voltage_v),
            reading(sample.current_a),
            f"{start_unix_s + sample.time_s:.3f}",
            str(counts.cycle),
            str(counts.step),
            seconds(sample.step_time_s),
            *map(reading, counts.totals + [sample.temperature_c] * has_probe),
        ]
        file.write(",".join(cells) + "\n")


def write_metadata(run: Run, file: TextIO, *, raw: bool) -> None:
    info = run.raw_info if raw else run.info
    battery = {"chemistry": info.chemistry, "cells": info.cells, "capacity_ah": info.capacity_ah}
    metadata = {
        "version": _METADATA_VERSION,
        "name": info.name,
        "battery": asdict(info.label) | battery,
        "started_at": info.started_at,
        "source": info.source,
        "simulated": run.simulated,
        "status": info.status,
        "software": info.software,
        "instruments": [asdict(instrument) for instrument in info.instruments],
        "corrected": not raw and any(correction.in_force for correction in run.corrections),
    }
    json.dump(metadata, file, indent=1)
    file.write("\n")
