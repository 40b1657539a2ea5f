"""A measured figure beside its baseline and its target, and the means that several benchmarks share."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

SEQUENCER = (sys.executable, "-m", "sequencer")
# A command, which then tells the most memory that it has held.
_MEASURED = """
import json, sys
import psutil
from sequencer.cli.main import main
status = main(sys.argv[1:])
if sys.platform == "win32":
    peak = psutil.Process().memory_info().peak_wset
elif sys.platform == "linux":
    # Its ru_maxrss would begin at the size of the process that started this one.
    peak = 1024 * next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps(peak / 1e6))
sys.exit(status)
"""


@dataclass(frozen=True)
class Figure:
    what: str
    ours: str
    baseline: str
    target: str
    met: bool

    def __str__(self) -> str:
        return f"| {self.what} | {self.ours} | {self.baseline} | {self.target} | {'met' if self.met else 'MISSED'} |"


def p99(values: Sequence[float]) -> float:
    return sorted(values)[min(len(values) - 1, int(len(values) * 0.99))]


def best_times_s(commands: Sequence[Sequence[str]], folder: Path, repeats: int) -> list[float]:
    """Whole processes, taken in turn so that a busy moment hits all alike."""
    best = [float("inf")] * len(commands)
    for _ in range(repeats):
        for index, command in enumerate(commands):
            started = time.perf_counter()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def time_and_memory(arguments: Sequence[str], folder: Path) -> tuple[float, float]:
    """The seconds and the most megabytes that a command of ours takes, in a process of its own."""
    started = time.perf_counter()
    command = [sys.executable, "-c", _MEASURED, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=True)
    return time.perf_counter() - started, json.loads(done.stdout.splitlines()[-1])
