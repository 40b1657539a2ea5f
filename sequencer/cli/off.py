"""`sequencer off`."""

import argparse

from sequencer.cli import flags
from sequencer.cli.output import ABORTED, COMPLETED, print_json, say
from sequencer.station.bench import load_bench
from sequencer.station.live.all_off import all_off
from sequencer.station.live.switch_off import report

EXAMPLES = ("sequencer off --bench bench.yaml",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bench", metavar="BENCH", required=True, help="the YAML file that lists the instruments"
    )
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    outcomes = all_off(load_bench(args.bench), "the operator ran `sequencer off`.")
    for outcome in outcomes:
        say(args, f"{outcome.target.title}: {'NOT CONFIRMED' if outcome.error else 'off'}")
    say(args, report(outcomes))
    failed = any(outcome.error for outcome in outcomes)
    devices = [{"device": one.target.title, "off": not one.error, "error": one.error} for one in outcomes]
    print_json(
        args, {"status": "aborted" if failed else "completed", "reason": report(outcomes), "devices": devices}
    )
    return ABORTED if failed else COMPLETED
