"""A made-up test whose totals are known, written out as any program might write it."""

import json
from datetime import datetime, timedelta
from typing import NamedTuple

import pytest

from sequencer.cli.main import main

START = datetime(2024, 3, 14, 23, 30)
# 2 A for 30 min at a mean of 3.9 V, and 1.5 A for an hour at a mean of 3.6 V, with rests around them.
PLAN = [
    (0, 300, 3.6, 3.6),
    (2, 1800, 3.7, 4.1),
    (0, 300, 4.02, 4.0),
    (-1.5, 3600, 3.9, 3.3),
    (0, 300, 3.4, 3.45),
]
TOTALS = [("wait", 0, 0), ("charge", 1, 3.9), ("wait", 0, 0), ("discharge", 1.5, 5.4), ("wait", 0, 0)]


class Reading(NamedTuple):
    t: float
    v: float
    a: float
    step: int
    step_t: float
    ah: float

    @property
    def when(self):
        return START + timedelta(seconds=self.t)

    def mode(self, charge, discharge, rest):
        return charge if self.a > 0 else discharge if self.a else rest


def readings(plan=PLAN, every_s=30):
    """As a cycler logs: the first row of a step comes one interval in, and the last at its end."""
    start_s = 0
    for step, (amps, length_s, from_v, to_v) in enumerate(plan, 1):
        for t in range(every_s, length_s + 1, every_s):
            volts = round(from_v + (to_v - from_v) * t / length_s, 4)
            yield Reading(start_s + t, volts, amps, step, t, abs(amps) * t / 3600)
        start_s += length_s


def log_text(header, line, plan=PLAN, every_s=30):
    return "\n".join([*([header] if header else []), *map(line, readings(plan, every_s))]) + "\n"


def plain_text(plan=PLAN, every_s=30):
    return log_text("time_s,voltage_V,current_A", lambda r: f"{r.t},{r.v:.4f},{r.a:.3f}", plan, every_s)


def hms(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def assert_totals(result, totals=TOTALS, rel=0.003):
    assert result["status"] == "completed", result["reason"]
    found = [(step["type"], step["charge_ah"], step["energy_wh"]) for step in result["steps"]]
    assert found == [
        (kind, pytest.approx(ah, rel=rel), pytest.approx(wh, rel=rel)) for kind, ah, wh in totals
    ]


class Importer:
    """Runs `sequencer import` on a path, or on text or bytes, and gives its JSON with what it `said`."""

    def __init__(self, folder, capsys):
        self._folder, self._capsys = folder, capsys

    def __call__(self, log, *flags):
        if isinstance(log, str | bytes):
            content, log = log, self._folder / "log.csv"
            log.write_bytes(content.encode() if isinstance(content, str) else content)
        self._capsys.readouterr()
        status = main(
            ["import", str(log), "--json", "--no-report", "--out", str(self._folder / "runs"), *flags]
        )
        out, err = self._capsys.readouterr()
        return json.loads(out) | {"exit": status, "said": err}
