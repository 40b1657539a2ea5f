"""`sequencer set`."""

import argparse
import re

from sequencer.cli import live_flags
from sequencer.cli.output import COMPLETED, print_json, say
from sequencer.cli.workflow_flags import assignments

EXAMPLES = (
    "sequencer set current=2A",
    "sequencer set min_voltage=1.05V/cell --channel b",
    "sequencer set --inject cell3.temperature=60",
    "sequencer set --inject cell3.temperature=real",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "values", metavar="KEY=VALUE", nargs="+", help="keys of the running step; a RUN may come first"
    )
    parser.add_argument(
        "--inject", action="store_true", help="override a reading instead; see `run --allow-injection`"
    )
    live_flags.add_choice(parser, positional=False)


def run(args: argparse.Namespace) -> int:
    args.run = args.values.pop(0) if len(args.values) > 1 and "=" not in args.values[0] else None
    values = assignments(args.values, "set")
    view = live_flags.the_one(args)
    if args.inject:
        messages = []
        for name, value in values.items():
            of_cell = re.fullmatch(r"cell(\d+)\.(\w+)", name)
            quantity, cell = (of_cell[2], int(of_cell[1])) if of_cell else (name, None)
            injected = None if value == "real" else value
            messages.append(live_flags.ask(view, "inject", quantity=quantity, cell=cell, value=injected))
        message = " ".join(messages)
    else:
        message = live_flags.ask(view, "set", values=values)
    say(args, message)
    print_json(args, {"run": view["run"], "message": message})
    return COMPLETED
