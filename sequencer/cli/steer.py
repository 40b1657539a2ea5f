"""`sequencer pause`, `continue`, `skip` and `stop`."""

import argparse

from sequencer.cli import live_flags
from sequencer.cli.output import COMPLETED, print_json, say

EXAMPLES = ("sequencer {command}", "sequencer {command} --channel b")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live_flags.add_choice(parser)
    if parser.prog.endswith("continue"):
        parser.add_argument("--answer", metavar="TEXT", help="the answer to the question that the run asks")


def run(args: argparse.Namespace) -> int:
    view = live_flags.the_one(args)
    message = live_flags.ask(
        view, args.command, **({"answer": args.answer} if args.command == "continue" else {})
    )
    say(args, message)
    print_json(args, {"run": view["run"], "message": message})
    return COMPLETED
