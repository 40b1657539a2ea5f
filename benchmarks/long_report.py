"""The whole report (workbook, PDF and plots) of a 7-day run, beside that of a run a tenth as long.

Each report is made by `sequencer report` in a process of its own. Exits with 1 if a target is missed.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from sequencer.engine.results import Event, Row, StepResult
from sequencer.record.reader import Run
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
# The command, which then tells the most memory that it has held.
MEASURED = """
import json, sys, time
import psutil
from sequencer.cli.main import main
status = main(sys.argv[1:])
if sys.platform == "win32":
    peak = psutil.Process().memory_info().peak_wset
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([peak / 1e6, time.process_time()]))
sys.exit(status)
"""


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


def report(folder: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and megabytes."""
    start = time.perf_counter()
    command = [sys.executable, "-c", MEASURED, "report", str(folder)]
    done = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True)
    peak_mb, cpu_s = json.loads(done.stdout.splitlines()[-1])
    return time.perf_counter() - start, cpu_s, peak_mb


def redraw_ratio(folder: Path) -> float:
    """A second thinned curve of the whole run, as a live page asks for, over the first."""
    Run(folder).curve(0, 1)
    times = []
    for _ in range(2):
        start = time.process_time()
        Run(folder).curve()
        times.append(time.process_time() - start)
    return times[1] / times[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of both lengths")
    samples = WEEK_SAMPLES // (10 if parser.parse_args().quick else 1)
    with tempfile.TemporaryDirectory() as scratch:
        folders = [record(Path(scratch), count) for count in (samples // 10, samples)]
        short, long = (report(folder) for folder in folders)
        redraw = redraw_ratio(folders[1])
    for count, (wall_s, cpu_s, peak_mb) in ((samples // 10, short), (samples, long)):
        print(f"{count:>9,} samples: {wall_s:5.1f} s, {cpu_s:5.1f} s of CPU, {peak_mb:4.0f} MB")
    wall, cpu, memory = (a / b for a, b in zip(long, short, strict=True))
    print(
        f"Ten times the samples: {wall:.1f} times the time (target: at most {MOST_RATIO}), {cpu:.1f} the CPU"
    )
    print(f"Peak memory: {long[2]:.0f} MB (target: under {MOST_MB}), {memory:.2f} times the short run's")
    print(f"Redrawing the whole curve: {redraw:.3f} times the CPU of drawing it first")
    return int(wall > MOST_RATIO or long[2] >= MOST_MB)


if __name__ == "__main__":
    sys.exit(main())
