"""`sequencer schema`."""

import argparse
import json

from sequencer.cli import flags
from sequencer.cli.output import COMPLETED
from sequencer.steps.registry import step_types
from sequencer.workflow.json_schema import workflow_schema

EXAMPLES = ("sequencer schema > workflow.schema.json",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    print(json.dumps(workflow_schema(step_types()), indent=1))
    return COMPLETED
