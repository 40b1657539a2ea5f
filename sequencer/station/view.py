"""A run at a glance, as JSON values: what the terminal, `status` and the web page show."""

import math
from collections.abc import Mapping
from typing import Any

from sequencer.engine.engine import Engine
from sequencer.workflow.outline import estimate_s, step_estimate_s


def run_view(engine: Engine) -> dict[str, Any]:
    sample, execution = engine.sample, engine.execution
    step = execution.step if execution else None
    left_s = 0.0 if engine.status else _time_left_s(engine)
    return {
        "name": engine.plan.name,
        "status": engine.status or "running",
        "reason": engine.reason,
        "state": _state(engine),
        "time_s": round(engine.now_s, 2),
        "time_left_s": round(left_s) if left_s < math.inf else None,
        "step": execution.number if execution else None,
        "step_id": step.plan.id if step else None,
        "type": step.TYPE if step else None,
        "step_name": step.plan.heading.name if step else None,
        "step_time_s": round(step.elapsed_s, 2) if step else None,
        "cycle": engine.cursor.cycle,
        "output": engine.output.role,
        "mode": engine.output.mode if engine.output.role else None,
        "voltage_v": sample.voltage_v if sample else None,
        "current_a": sample.current_a if sample else None,
        "power_w": round(sample.voltage_v * sample.current_a, 4) if sample else None,
        "temperature_c": sample.temperature_c if sample else None,
        "reading_age_s": round(engine.now_s - sample.time_s, 2) if sample else None,
        "charge_ah": step.charge_ah if step else 0.0,
        "energy_wh": step.energy_wh if step else 0.0,
        "flags": sorted(sample.flags) if sample else [],
        "cells": [cell._asdict() for cell in sample.cells] if sample else [],
        "question": step.question if step else None,
    }


def summary_text(summary: Mapping[str, Any]) -> str:
    """What the operator reads before agreeing to a start."""
    lines = [summary["outline"], "Instruments" + " (emulated)" * summary["emulated"] + ":"]
    for one in summary["instruments"]:
        where = f" on {one['port']}" if one["port"] else ""
        lines.append(f'  {one["role"].replace("_", " ")} "{one["name"]}": {one["model"]}{where}')
    cells = f", {summary['cells']} cells" if summary["cells"] else ""
    outputs = " All outputs are off." * summary["all_off"]
    lines.append(f"At the terminals: {summary['voltage_v']:.3f} V{cells}.{outputs}")
    for title, key in (
        ("If the computer dies:", "survival"),
        ("So that a power cut leaves them off:", "advice"),
    ):
        if summary[key]:
            lines.append("\n  ".join([title, *summary[key]]))
    return "\n".join([*lines, *summary["warnings"], *summary["doubts"]])


def _state(engine: Engine) -> str:
    if engine.status:
        return engine.status
    for why, state in (("link", "reconnecting"), ("operator", "paused"), ("start", "waiting_to_start")):
        if why in engine.holds:
            return state
    if engine.state == "running" and engine.execution:
        return engine.execution.step.state
    return "between_steps" if engine.state in ("choosing", "held") else engine.state


def _time_left_s(engine: Engine) -> float:
    left_s = 0.0
    for entries, passes in engine.cursor.remaining():
        left_s += (one_s := estimate_s(entries, engine.setup)) and one_s * passes
    if engine.execution and (step := engine.execution.step).end is None:
        left_s += max(0.0, step_estimate_s(step.plan, engine.setup) - step.elapsed_s)
    return left_s
