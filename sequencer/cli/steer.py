"""`sequencer pause`, `continue`, `skip` and `stop`."""

import argparse
from pathlib import Path

from sequencer.cli import live_flags
from sequencer.cli.output import COMPLETED, print_json, say
from sequencer.station.live.client import live_runs
from sequencer.station.live.interrupted import interrupted_runs
from sequencer.station.live.rolls import AT_BOOT, UNFINISHED

EXAMPLES = (
    "sequencer {command}",
    "sequencer {command} --channel b",
    "sequencer {command} A17   # by its serial number",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live_flags.add_choice(parser)
    if parser.prog.endswith("continue"):
        parser.add_argument("--answer", metavar="TEXT", help="the answer to the question that the run asks")


def run(args: argparse.Namespace) -> int:
    if args.command == "stop" and _give_up_interrupted(args):
        return COMPLETED
    view = live_flags.the_one(args)
    message = live_flags.ask(
        view, args.command, **({"answer": args.answer} if args.command == "continue" else {})
    )
    say(args, message)
    print_json(args, {"run": view["run"], "message": message})
    return COMPLETED


def _give_up_interrupted(args: argparse.Namespace) -> bool:
    """Only one that is named: a bare `stop` is meant for a run that is going."""
    if not (args.run or args.channel) or live_flags.chosen(args, live := live_runs()):
        return False
    views = live_flags.chosen(args, interrupted_runs(UNFINISHED.entries(), live))
    if len(views) != 1:
        return False
    (view,) = views
    for roll in (AT_BOOT, UNFINISHED):
        roll.strike_off(Path(view["run"]))
    message = f"It was not live: {view['reason']} It will now be resumed only by its folder, {view['run']}"
    say(args, message)
    print_json(args, {"run": view["run"], "message": message})
    return True
