"""`sequencer simulate`."""

import argparse

from sequencer.cli import flags, model_flags, workflow_flags
from sequencer.cli.ending import finish
from sequencer.cli.output import warn
from sequencer.cli.progress import Progress
from sequencer.record.schema import Label
from sequencer.station.bench import load_bench
from sequencer.station.recording import new_info, record_virtual
from sequencer.station.senses import build_rig
from sequencer.station.simulation import simulate, source_for
from sequencer.workflow.rig import Rig

EXAMPLES = (
    "sequencer simulate hybrid-module",
    "sequencer simulate module.yaml --battery nimh:6:6.5Ah --soc 20 --set rate=0.5C",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    workflow_flags.add_workflow(parser)
    workflow_flags.add_bench(parser)
    model_flags.add_model(parser)
    workflow_flags.add_sample_period(parser, "of the readings and the record (default: 1 s)")
    flags.add_recording(parser)


def run(args: argparse.Namespace) -> int:
    bench = load_bench(args.bench) if args.bench else None
    rig = build_rig(bench, bench.channel(args.channel), "simulate") if bench else Rig(use="simulate")
    plan = workflow_flags.plan(args, rig)
    period_s = workflow_flags.sample_period_s(args, 1.0, longest_s=60.0)
    options = model_flags.model_options(args)
    source = source_for(plan, options)
    info = new_info(
        plan, "simulate", flags.label(args, Label(**plan.label)), bench_text=bench and bench.public_text
    )
    warn(f"Simulating: {plan.name}. The figures come from a model, not from a battery.")
    folder = record_virtual(
        plan,
        info,
        args.out,
        lambda engine: simulate(engine, source, period_s, options.seed),
        show=Progress().show_batch,
    )
    return finish(args, folder)
