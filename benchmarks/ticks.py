"""Tick lateness beside an empty sleep loop, and the control process's CPU and memory."""

import contextlib
import json
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.figures import SEQUENCER, Figure, p99
from benchmarks.live_bench import emulated, running, served
from sequencer.engine.signals import TICKS_PER_S

WORKFLOW = """
battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}
steps:
  - type: cycle
    times: 0
    steps:
      - {type: charge, current: 3 A, voltage: 9.5 V, delta_v: 5 mV/cell, timeout: 20 s}
      - {type: discharge, current: 3 A, min_voltage: 6 V, timeout: 20 s}
"""
# It counts lateness as the ticker does: a missed deadline is charged in full to the next wake-up.
EMPTY_LOOP = """
import json, sys, time
start = last = time.perf_counter()
late, number = [], 0
while last - start < float(sys.argv[1]):
    number = max(number + 1, int((time.perf_counter() - start) / 0.01))
    due = start + number * 0.01
    time.sleep(max(0.0, due - time.perf_counter()))
    now = time.perf_counter()
    late.append(now - min(due, last + 0.01))
    last = now
print(json.dumps(late))
"""


@contextlib.contextmanager
def browser_attached(folder: Path, bench: Path) -> Iterator[None]:
    from playwright.sync_api import sync_playwright

    with (
        served(["serve", "--bench", str(bench), "--port", "0"], folder) as page,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        tab = browser.new_page()
        tab.goto(page["url"])
        tab.get_by_text("c0").first.wait_for()
        yield
        browser.close()


@contextlib.contextmanager
def reports_building(folder: Path) -> Iterator[None]:
    """One after another, for as long as it lasts."""
    simulate = [
        *SEQUENCER,
        "simulate",
        "hybrid-module",
        "--no-report",
        "--json",
        "--sample-period",
        "5",
        "--out",
        "old",
    ]
    run = json.loads(subprocess.run(simulate, cwd=folder, capture_output=True, check=True).stdout)["run"]
    done = threading.Event()

    def build() -> None:
        while not done.is_set():
            subprocess.run([*SEQUENCER, "report", run], cwd=folder, capture_output=True, check=True)

    builder = threading.Thread(target=build)
    builder.start()
    try:
        yield
    finally:
        done.set()
        builder.join()


def measure(folder: Path, quick: bool) -> Iterator[Figure]:
    span_s = 10 if quick else 50
    for channels, most_cpu in ((1, 3), (32, 30)):
        named = f"{channels} channel{'s' * (channels > 1)}"
        with emulated(folder, channels) as bench, running(bench, WORKFLOW) as client:
            control = psutil.Process(client.about["pid"])
            time.sleep(5)
            early_mb = control.memory_info().rss / 1e6
            cpu = control.cpu_percent(span_s)
            with browser_attached(folder, bench.path), reports_building(folder):
                first, began = client.ask("timing"), time.perf_counter()
                # Linux shares its cores out by session, and the control process has one of its own.
                command = [sys.executable, "-c", EMPTY_LOOP, str(span_s)]
                empty = subprocess.run(command, capture_output=True, check=True, start_new_session=True)
                last, lasted_s = client.ask("timing"), time.perf_counter() - began
            late_mb = control.memory_info().rss / 1e6
            guardian_mb = psutil.Process(last["guardian_pid"]).memory_info().rss / 1e6
        count = last["ticks"] - first["ticks"]
        lateness_s = last["lateness_s"][-count:]
        ours_ms, empty_ms = p99(lateness_s) * 1000, p99(json.loads(empty.stdout)) * 1000
        # Drift would show as ticks that are ever later; the last thousand's median shows it.
        drift_ms = sorted(lateness_s[-1000:])[len(lateness_s[-1000:]) // 2] * 1000
        yield Figure(
            f"Tick lateness, p99, {named}, a browser attached and reports building",
            f"{ours_ms:.2f} ms; median at the end {drift_ms:.2f} ms; {count / lasted_s / TICKS_PER_S:.1%} of ticks run",
            f"empty loop {empty_ms:.2f} ms",
            "within 2 ms; no drift",
            ours_ms <= empty_ms + 2 and drift_ms < 1,
        )
        yield Figure(
            f"Control process, {named}",
            f"{cpu:.1f} % of a core; {early_mb:.0f} MB, later {late_mb:.0f} MB",
            f"its guardian {guardian_mb:.0f} MB",
            f"{most_cpu} %" + "; 60 MB" * (channels == 1),
            cpu < most_cpu and (channels > 1 or late_mb < 60),
        )
