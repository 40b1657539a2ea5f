"""The whole report (workbook, PDF and plots) of a 7-day run, beside that of a run a tenth as long.

Each report is made by `sequencer report` in a process of its own.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.figures import Figure, time_and_memory
from sequencer.engine.results import Event, Row, StepResult
from sequencer.record.schema import RunInfo
from sequencer.record.writer import RunWriter, now_iso

WEEK_SAMPLES = 2_419_200
PERIOD_S = 0.25
MOST_MB, MOST_RATIO = 500, 12
# A cycle of 2.8 h, so that a week has sixty: the type, amperes, seconds, and volts at the start and the end.
CYCLE = (
    ("charge", 6.5, 3600, 7.2, 9.0),
    ("wait", 0.0, 1440, 8.7, 8.4),
    ("discharge", -6.0, 3600, 8.1, 6.0),
    ("wait", 0.0, 1440, 6.6, 7.1),
)


def record(out: Path, samples: int) -> Path:
    info = RunInfo(f"{samples} samples", "simulate", now_iso(), "benchmark", status="completed")
    writer = RunWriter.create(out, info, durable=False)
    done = number = 0
    while done < samples:
        kind, amps, seconds, from_v, to_v = CYCLE[number % len(CYCLE)]
        number += 1
        rows, charge_ah, energy_wh = [], 0.0, 0.0
        for n in range(min(round(seconds / PERIOD_S), samples - done)):
            volts = from_v + (to_v - from_v) * n * PERIOD_S / seconds + 0.002 * math.sin(n * n)
            charge_ah += abs(amps) * PERIOD_S / 3600
            energy_wh += abs(amps) * volts * PERIOD_S / 3600
            rows.append(Row((done + n) * PERIOD_S, number, volts, amps, 17 + volts, charge_ah, energy_wh))
        cycle, direction = (number - 1) // len(CYCLE) + 1, (amps > 0) - (amps < 0)
        step = StepResult(number, kind, None, cycle, direction, rows[0].time_s, end="timeout")
        step = replace(step, duration_s=len(rows) * PERIOD_S, charge_ah=charge_ah, energy_wh=energy_wh)
        writer.write(rows=rows, steps=[step], events=[Event(step.start_s, "step_started", kind, step=number)])
        done += len(rows)
    writer.close()
    return writer.folder


def measure(folder: Path, quick: bool) -> Iterator[Figure]:
    samples = WEEK_SAMPLES // (10 if quick else 1)
    folders = [record(folder, count) for count in (samples // 10, samples)]
    (short_s, short_mb), (long_s, long_mb) = (
        time_and_memory(["report", str(one)], folder) for one in folders
    )
    yield Figure(
        f"`report` of {samples:,} samples",
        f"{long_s:.1f} s, {long_s / short_s:.1f} ×; {long_mb:.0f} MB",
        f"a tenth as many: {short_s:.1f} s; {short_mb:.0f} MB",
        f"{MOST_RATIO} ×; {MOST_MB} MB",
        long_s <= MOST_RATIO * short_s and long_mb < MOST_MB,
    )
