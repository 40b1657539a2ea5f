"""How soon the guardian switches off, and what a run counts when it is killed and resumed 20 times. POSIX only."""

import contextlib
import os
import signal
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random

from benchmarks.figures import Figure
from sequencer.record.reader import Run
from tests.station.real_bench import LONG_CHARGE, LONG_DISCHARGE, MODULE, RealBench, wait_for

STRIKES = (
    ("`kill -9`", lambda pid: os.kill(pid, signal.SIGKILL), 1.0),
    ("`kill -9` of the group", lambda pid: os.killpg(pid, signal.SIGKILL), 1.0),
    ("SIGSTOP", lambda pid: os.kill(pid, signal.SIGSTOP), 3.0),
)
CYCLES = """steps:
  - type: cycle
    times: 2
    steps:
      - {type: charge, current: 5 A, voltage: 9.5 V, timeout: 45 s}
      - {type: discharge, current: 5 A, min_voltage: 6 V, timeout: 45 s}
"""


def measure(folder: Path, quick: bool) -> Iterator[Figure]:
    random = Random(0)
    (folder / "strikes").mkdir()
    with RealBench(folder / "strikes", kind="pty") as bench:
        for name, strike, allowed_s in STRIKES:
            times_s = []
            for workflow, device in [(LONG_CHARGE, "psu"), (LONG_DISCHARGE, "load")] * (1 if quick else 3):
                process = bench.run(workflow)
                wait_for(lambda device=device: bench.is_on(device))
                time.sleep(random.uniform(0, 1))
                struck_at = time.perf_counter()
                strike(process.pid)
                wait_for(lambda device=device: not bench.is_on(device), every_s=0.005)
                times_s.append(time.perf_counter() - struck_at)
            what = f"Outputs off after {name}, worst of {len(times_s)}"
            yield Figure(what, f"{max(times_s):.2f} s", "", f"{allowed_s:g} s", max(times_s) <= allowed_s)
    yield _killed_and_resumed(folder / "resumes", random, 4 if quick else 20)


def _killed_and_resumed(folder: Path, random: Random, kills: int) -> Figure:
    folder.mkdir()
    with RealBench(folder, kind="pty") as bench:
        process = bench.run(MODULE + CYCLES)
        for _ in range(kills):
            run = Path(bench.view()["run"])
            time.sleep(random.uniform(0, 12))
            process.kill()
            wait_for(lambda run=run: Run(run).info.status == "interrupted")
            with contextlib.closing(sqlite3.connect(run / "run.sqlite")) as db:
                assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
            assert Run(run).samples()["time_s"].is_monotonic_increasing
            process = bench.spawn("resume", run, "--yes", "--json", "--no-report")
        wait_for(lambda: process.poll() is not None, 300, 0.5)
        status, result = bench.result(process)
    assert (status, len(result["steps"])) == (0, 4), result
    errors = [
        sum(step["charge_ah"] for step in result["steps"] if step["type"] == kind) / true_ah - 1
        for kind, true_ah in (
            ("charge", bench.circuit.charged_ah),
            ("discharge", bench.circuit.discharged_ah),
        )
    ]
    return Figure(
        f"Ah of a 3-minute run, killed and resumed {kills} times",
        "in {:+.2%}, out {:+.2%}".format(*errors),
        "the emulated battery's",
        "1 %",
        max(map(abs, errors)) <= 0.01,
    )
