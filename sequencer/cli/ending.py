"""What every command that makes a run does last: the results, the workbook and the exit status."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from sequencer.cli.output import ABORTED, EXIT_STATUS, print_json, say, table, warn
from sequencer.record.reader import Run
from sequencer.workflow.outline import plan_id_in
from sequencer.workflow.units import show_duration

_MOST_STEP_ROWS = 40


def finish(args: argparse.Namespace, folder: Path, *, apart: bool = False) -> int:
    """`apart` builds the workbook in another process, as the control process must."""
    run = Run(folder)
    if run.steps:
        say(args, f"\n{_step_table(run)}")
    if any(cycle.capacity_ah for cycle in run.cycles):
        say(args, f"\n{_cycle_table(run)}")
    kind = {"simulate": "Simulated run", "replay": "Replay", "import": "Import"}.get(run.info.source, "Run")
    kind = "Emulated run" if run.info.emulated else kind
    reason = f": {run.info.reason}" if run.info.reason else "."
    say(args, f"\n{kind} {run.info.status}{reason} Data: {folder}")
    if not args.no_report and (workbook := _workbook(run, apart)):
        say(args, f"Workbook: {workbook}")
    print_json(args, run.summary())
    return EXIT_STATUS.get(run.info.status, ABORTED)


def _workbook(run: Run, apart: bool) -> str | None:
    if apart:
        command = [sys.executable, "-P", "-m", "reports.workbook", str(run.folder)]
        # A Windows pipe's own code page may have no letters for the folder's name.
        env = os.environ | {"PYTHONIOENCODING": "utf-8"}
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", errors="replace", env=env, check=False
        )
        if done.returncode == 0:
            return done.stdout.strip()
        cause = done.stderr.strip().rpartition("\n")[2]
    else:
        from reports.workbook import write_summary

        try:
            return str(write_summary(run))
        except OSError as error:
            cause = str(error)
    warn(f"The workbook could not be made ({cause}). The data is kept: try `sequencer report {run.folder}`.")
    return None


def _step_table(run: Run) -> str:
    plan_ids = {event.step: plan_id_in(event.message) for event in run.events if event.kind == "step_started"}
    rows = [["Step", "Plan", "Cycle", "Type", "Ended by", "Time", "Ah", "Wh", "End V", ""]]
    for step in run.steps[-_MOST_STEP_ROWS:]:
        rows.append(
            [
                str(step.number),
                plan_ids.get(step.number, ""),
                str(step.cycle or ""),
                f"{step.type} ({step.name})" if step.name else step.type,
                step.end or "",
                show_duration(step.duration_s),
                f"{step.charge_ah:.4f}",
                f"{step.energy_wh:.3f}",
                "" if step.end_v is None else f"{step.end_v:.3f}",
                str(step.details.get("remark", "")),
            ]
        )
    left_out = len(run.steps) - _MOST_STEP_ROWS
    note = f"(The first {left_out} steps are in the workbook.)\n" if left_out > 0 else ""
    if any(plan_ids.values()):
        return note + table(rows, frozenset({0, 2, 5, 6, 7, 8}))
    return note + table([[row[0], *row[2:]] for row in rows], frozenset({0, 1, 4, 5, 6, 7}))


def _cycle_table(run: Run) -> str:
    rows = [["Cycle", "Charged Ah", "Capacity Ah", "Energy Wh", "Efficiency", "Gain", ""]]
    for cycle in run.cycles:
        rows.append(
            [
                str(cycle.cycle),
                f"{cycle.charge_ah:.3f}",
                f"{cycle.capacity_ah:.3f}",
                f"{cycle.energy_wh:.2f}",
                "" if cycle.charge_efficiency is None else f"{cycle.charge_efficiency:.1%}",
                "" if cycle.gain is None else f"{cycle.gain:+z.1%}",
                "" if cycle.whole else "cut short",
            ]
        )
    return table(rows, frozenset(range(6)))
