"""`simulate` beside PyBaMM, `check` beside importing pandas, and how both grow with ten times the work."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import SEQUENCER, Figure, best_times_s

CYCLES = """
battery: {chemistry: li-ion, cells: 1, capacity: 100 Ah}
params: {cycles: 5}
steps:
  - type: cycle
    times: $cycles
    steps:
      - {type: discharge, current: 1 C, min_voltage: 3.3 V}
      - {type: wait, timeout: 30 min}
      - {type: charge, current: 0.5 C, voltage: 4.1 V, min_current: C/50}
      - {type: wait, timeout: 40 min}
"""
# The same experiment on PyBaMM's equivalent circuit, whose default cell has 100 Ah.
PYBAMM = """
import os
os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm
steps = ("Discharge at 1C until 3.3 V", "Rest for 30 minutes", "Charge at 0.5C until 4.1 V",
         "Hold at 4.1 V until C/50", "Rest for 40 minutes")
experiment = pybamm.Experiment([steps] * 5, period="1 second")
solution = pybamm.Simulation(pybamm.equivalent_circuit.Thevenin(), experiment=experiment).solve()
assert len(solution.cycles) == 5
assert len(solution["Voltage [V]"].entries) == len(solution["Current [A]"].entries) > 60000
"""
SIMULATE = (*SEQUENCER, "simulate", "--no-report")


def measure(folder: Path, quick: bool) -> Iterator[Figure]:
    repeats = 1 if quick else 5
    (folder / "cycles.yaml").write_text(CYCLES, encoding="utf-8")
    ours, theirs = best_times_s([(*SIMULATE, "cycles.yaml"), (sys.executable, "-c", PYBAMM)], folder, repeats)
    what = "`simulate --no-report`, five Li-ion CC-CV cycles at 1 s"
    yield Figure(
        what, f"{ours:.2f} s, {ours / theirs:.2f} ×", f"PyBaMM {theirs:.2f} s", "1.5 ×", ours <= 1.5 * theirs
    )

    commands = [(*SEQUENCER, "check", "hybrid-module"), (sys.executable, "-c", "import pandas")]
    ours, theirs = best_times_s(commands, folder, 2 * repeats)
    yield Figure(
        "`check`",
        f"{ours:.2f} s, {ours / theirs:.2f} ×",
        f"`import pandas` {theirs:.2f} s",
        "under 1 ×",
        ours < theirs,
    )
    yield from _growth(folder, 1 if quick else 2)


def _growth(folder: Path, repeats: int) -> Iterator[Figure]:
    battery = ("--battery", "li-ion:1:100Ah", "--soc", "100")
    for size in (1, 10):
        (folder / f"duration{size}.yaml").write_text(
            f"- {{type: discharge, current: 0.4 A, timeout: {20 * size} h}}"
        )
        (folder / f"lines{size}.txt").write_text("".join(f"{1 + n % 7} 0.5\n" for n in range(10_000 * size)))
        (folder / f"profile{size}.yaml").write_text(f"- {{type: cycle, profile: lines{size}.txt, times: 1}}")
    cases = {
        "duration (20 h)": [(*SIMULATE, f"duration{size}.yaml", *battery) for size in (1, 10)],
        "cycles (5)": [(*SIMULATE, "cycles.yaml", "--set", f"cycles={5 * size}") for size in (1, 10)],
        "profile lines (10,000)": [(*SIMULATE, f"profile{size}.yaml", *battery) for size in (1, 10)],
    }
    for name, commands in cases.items():
        usual, tenfold = best_times_s(commands, folder, repeats)
        ratio = tenfold / usual
        yield Figure(
            f"`simulate`, ten times the {name}",
            f"{tenfold:.1f} s, {ratio:.1f} ×",
            f"{usual:.2f} s",
            "12 ×",
            ratio <= 12,
        )
