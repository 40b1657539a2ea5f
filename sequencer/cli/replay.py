"""`sequencer replay`."""

import argparse
from dataclasses import replace
from pathlib import Path

from sequencer.cli import flags, workflow_flags
from sequencer.cli.ending import finish
from sequencer.cli.log_flags import add_log_flags, log_options
from sequencer.cli.progress import Progress
from sequencer.record.logs import read_log
from sequencer.record.schema import Label
from sequencer.station.recording import new_info, record_virtual
from sequencer.station.replaying import replay, rig_for
from sequencer.workflow.rig import Rig

EXAMPLES = (
    "sequencer replay charge.yaml log.csv --battery nimh:4:2Ah",
    "sequencer replay pulses.yaml log.csv --columns time=2,voltage=4,current=5",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    workflow_flags.add_workflow(parser)
    parser.add_argument(
        "log", metavar="LOG", type=Path, help="a log of time, voltage, current and perhaps temperature"
    )
    add_log_flags(parser)
    workflow_flags.add_sample_period(parser, "of the record (default: every row)")
    flags.add_recording(parser)


def run(args: argparse.Namespace) -> int:
    # Where the log alone cannot tell which way its current flows, the first step that drives does.
    steps = workflow_flags.plan(args, Rig(use="replay"), quiet=True).step_plans()
    directions = [step.kind.DIRECTION for step in steps if step.kind.DIRECTION]
    log = read_log(args.log, replace(log_options(args), likely_direction=directions[0] if directions else 0))
    plan = workflow_flags.plan(args, rig_for(log))
    info = new_info(plan, "replay", flags.label(args, Label(**plan.label)), origin=str(args.log))
    folder = record_virtual(
        plan,
        info,
        args.out,
        lambda engine: replay(engine, log),
        record_period_s=workflow_flags.sample_period_s(args, 0.0),
        notes=log.notes,
        show=Progress().show_batch,
    )
    return finish(args, folder)
