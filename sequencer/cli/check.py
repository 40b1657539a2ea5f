"""`sequencer check`."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sequencer.cli import flags, workflow_flags
from sequencer.cli.output import BAD_INPUT, COMPLETED, print_json, say, warn
from sequencer.workflow.outline import estimate_s, outline, shown_limits
from sequencer.workflow.param_files import write_param_file
from sequencer.workflow.plan import Plan
from sequencer.workflow.problems import InputError, Place, Problem
from sequencer.workflow.rig import Rig
from sequencer.workflow.survival import survival_lines

EXAMPLES = (
    "sequencer check hybrid-module",
    "sequencer check module.yaml --bench bench.yaml --set rate=0.2C --save-params gentle.yaml",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    workflow_flags.add_workflow(parser)
    workflow_flags.add_bench(parser)
    parser.add_argument("--save-params", metavar="FILE", type=Path, help="save the parameters, for --params")
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    try:
        plan = _plan(args)
    except InputError as error:
        warn(str(error))
        problems = [_as_json(problem) for problem in error.problems]
        print_json(args, {"status": "refused", "reason": str(error), "problems": problems, "steps": []})
        return BAD_INPUT
    say(args, outline(plan))
    if args.bench and (lines := survival_lines(plan)):
        say(args, "\n  ".join(["If the computer dies:", *lines]))
    if args.save_params:
        write_param_file(args.save_params, {param.name: param.value for param in plan.params})
        say(args, f"Parameters saved: {args.save_params}")
    total_s = estimate_s(plan.steps, plan.setup)
    steps = [
        {"id": step.id, "type": step.kind.TYPE, "name": step.heading.name, "settings": str(step)}
        for step in plan.step_plans()
    ]
    print_json(
        args,
        {
            "status": "completed",
            "reason": None,
            "problems": [_as_json(problem) for problem in plan.warnings],
            "params": {param.name: param.value for param in plan.params},
            "limits": shown_limits(plan),
            "estimate_s": round(total_s) if total_s < math.inf else None,
            "steps": steps,
        },
    )
    return COMPLETED


def _plan(args: argparse.Namespace) -> Plan:
    try:
        _, rig = workflow_flags.bench_and_rig(args, "check")
    except InputError as of_bench:
        # A bad bench file does not hide the workflow's own problems.
        try:
            workflow_flags.plan(args, Rig(), quiet=True)
        except InputError as of_workflow:
            raise InputError((*of_bench.problems, *of_workflow.problems)) from None
        raise
    return workflow_flags.plan(args, rig)


def _as_json(problem: Problem) -> dict[str, Any]:
    return {"severity": problem.severity, "message": problem.message} | asdict(problem.place or Place(""))
