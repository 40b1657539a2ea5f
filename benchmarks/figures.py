"""A measured figure beside its baseline and its target, and the means that several benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

SEQUENCER = (sys.executable, "-m", "sequencer")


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
