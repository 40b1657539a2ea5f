"""`sequencer simulate`."""

import argparse

from sequencer.cli import flags, model_flags, workflow_flags
from sequencer.cli.ending import finish
from sequencer.cli.output import warn
from sequencer.cli.progress import Progress
from sequencer.record.schema import Label
from sequencer.station.recording import record_simulation

EXAMPLES = (
    "sequencer simulate hybrid-module",
    "sequencer simulate module.yaml --battery nimh:6:6.5Ah --soc 20 --set rate=0.5C",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    workflow_flags.add_workflow(parser)
    workflow_flags.add_bench(parser)
    model_flags.add_model(parser)
    workflow_flags.add_sample_period(parser, "of the model and of the record (default: 1 s)")
    flags.add_recording(parser)


def run(args: argparse.Namespace) -> int:
    bench, rig = workflow_flags.bench_and_rig(args, "simulate")
    plan = workflow_flags.plan(args, rig)
    period_s = workflow_flags.sample_period_s(args, 1.0, longest_s=60.0)
    options, label = model_flags.model_options(args), flags.label(args, Label(**plan.label))
    warn(f"Simulating: {plan.name}. The figures come from a model, not from a battery.")
    return finish(
        args, record_simulation(plan, label, args.out, options, period_s, bench, Progress().show_batch)
    )
