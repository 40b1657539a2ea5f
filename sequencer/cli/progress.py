"""A run as it goes: one line that is redrawn on a terminal, or plain lines when piped."""

import shutil
import sys
import time
from collections.abc import Mapping
from typing import Any

from sequencer.engine.engine import Engine
from sequencer.engine.journal import Batch
from sequencer.station.view import run_view

_PLAIN_EVERY_S = 10.0
# The results that follow say these better.
_UNSAID = ("wild_reading", "completed", "failed")
# In virtual time the table of steps is only seconds away.
_UNSAID_IF_VIRTUAL = ("step_started", "step_ended")


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def status_line(view: Mapping[str, Any]) -> str:
    parts = [clock(view["time_s"])]
    if view["step"]:
        in_loop = f" (plan {view['step_id']}, cycle {view['cycle']})" if view["cycle"] else ""
        renumbered = f" (plan {view['step_id']})" * (view["step_id"] != str(view["step"]))
        parts.append(f"#{view['step']} {view['type']}{in_loop or renumbered}")
    parts.append(view["state"].replace("_", " "))
    if view["voltage_v"] is not None:
        parts.append(f"{view['voltage_v']:.3f} V {view['current_a']:+.3f} A {view['charge_ah']:.4f} Ah")
    if view["temperature_c"] is not None:
        parts.append(f"{view['temperature_c']:.1f} °C")
    if view["time_left_s"]:
        parts.append(f"{view['time_s'] / (view['time_s'] + view['time_left_s']):.0%}")
    return "  ".join(parts)


class Progress:
    """Goes to standard error. A terminal that has gone away is no reason to fail."""

    def __init__(self) -> None:
        self._redraws = sys.stderr.isatty()
        self._drawn = 0
        self._plain_at = time.monotonic() + _PLAIN_EVERY_S

    def event(self, time_s: float, kind: str, message: str) -> None:
        if kind not in _UNSAID:
            self.clear()
            self._write(f"{clock(time_s):>9}  {message}\n")

    def status(self, view: Mapping[str, Any]) -> None:
        if self._redraws:
            line = status_line(view)[: shutil.get_terminal_size().columns - 1]
            self._write(f"\r{line.ljust(self._drawn)}")
            self._drawn = len(line)
        elif time.monotonic() >= self._plain_at:
            self._plain_at = time.monotonic() + _PLAIN_EVERY_S
            self._write(f"  {status_line(view)}\n")

    def clear(self) -> None:
        if self._drawn:
            self._write(f"\r{' ' * self._drawn}\r")
            self._drawn = 0

    def show_batch(self, engine: Engine, batch: Batch) -> None:
        """For a run in virtual time."""
        for event in batch.events:
            if event.kind not in _UNSAID_IF_VIRTUAL:
                self.event(event.time_s, event.kind, event.message)
        if engine.status is None:
            self.status(run_view(engine))
        else:
            self.clear()

    def _write(self, text: str) -> None:
        try:
            sys.stderr.write(text)
            sys.stderr.flush()
        except OSError:
            self._redraws = False
