"""Memory after ten times the duration: of a control process in real time, and of the engine over days."""

import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.figures import Figure, time_and_memory
from benchmarks.live_bench import emulated, running

CHANNELS = 32
# Short steps, so that what each step leaves behind would show, as well as what each reading does.
WORKFLOW = """
battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}
params: {passes: 0, length: 3 s}
steps:
  - type: cycle
    times: $passes
    steps:
      - {type: charge, name: in, current: 0.5 A, voltage: 9.5 V, timeout: $length}
      - {type: discharge, name: out, current: 0.5 A, min_voltage: 6 V, timeout: $length}
"""
# What an allocator may add by itself.
FLAT = 1.05


def measure(folder: Path, quick: bool) -> Iterator[Figure]:
    span_s = 6 if quick else 30
    with emulated(folder, CHANNELS) as bench, running(bench, WORKFLOW) as client:
        control = psutil.Process(client.about["pid"])
        megabytes = []
        for wait_s in (span_s, 9 * span_s):
            time.sleep(wait_s)
            megabytes.append(control.memory_info().rss / 1e6)
        steps = sum(view["step"] or 0 for view in client.ask("status"))
    yield _figure(
        f"Control process's memory, {CHANNELS} channels, after {10 * span_s} s and {steps:,} steps",
        *megabytes,
    )

    (folder / "long.yaml").write_text(WORKFLOW, encoding="utf-8")
    passes = 3 if quick else 10
    command = ["simulate", "long.yaml", "--no-report", "--set", "length=1h", "--set"]
    megabytes = [time_and_memory([*command, f"passes={n}"], folder)[1] for n in (passes, 10 * passes)]
    yield _figure(f"The engine's memory in `simulate`, over {20 * passes} h", *megabytes)


def _figure(what: str, early_mb: float, late_mb: float) -> Figure:
    ours = f"{late_mb:.1f} MB, {late_mb / early_mb:.2f} ×"
    return Figure(
        what, ours, f"a tenth as long: {early_mb:.1f} MB", f"flat: {FLAT} ×", late_mb <= FLAT * early_mb
    )
