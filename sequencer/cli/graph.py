"""`sequencer graph`."""

import argparse
import os

from sequencer.cli import flags, workflow_flags
from sequencer.cli.output import COMPLETED, print_json
from sequencer.engine.engine import TRANSITIONS
from sequencer.steps.registry import step_types
from sequencer.workflow.mermaid import flowchart, state_diagram
from sequencer.workflow.rig import Rig

EXAMPLES = (
    "sequencer graph hybrid-module     # a workflow",
    "sequencer graph charge            # a step type's states",
    "sequencer graph run               # the states of a run",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    workflow_flags.add_workflow(parser, "; or a type of step, or run")
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    drawing = _draw(args)
    if not args.json:
        print(drawing)
    print_json(args, {"mermaid": drawing})
    return COMPLETED


def _draw(args: argparse.Namespace) -> str:
    name = "profile" if args.workflow == "cycle" else args.workflow
    # Unlike Path.is_file, this takes a name that is too long for a file.
    if not os.path.isfile(args.workflow):  # noqa: PTH113
        if name == "run":
            return state_diagram(TRANSITIONS, "starting")
        if name in step_types():
            return state_diagram(step_types()[name].table(), "ready")
    return flowchart(workflow_flags.plan(args, Rig(), quiet=True))
