"""`sequencer notify`."""

import argparse

from sequencer.cli import flags
from sequencer.cli.output import COMPLETED, FAILED, print_json, say, warn
from sequencer.station.bench import load_bench
from sequencer.station.live.notify import ping, send
from sequencer.workflow.problems import InputError

EXAMPLES = ("sequencer notify --bench bench.yaml",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bench", metavar="BENCH", required=True, help="the bench file with the URLs")
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    bench = load_bench(args.bench)
    urls, heartbeat = bench.settings.notify, bench.settings.heartbeat
    if not (urls or heartbeat):
        raise InputError(
            'names nobody to tell. Add "notify:" with Apprise URLs, or "heartbeat:".', bench.place
        )
    failures = send(urls, "Sequencer: test", "Notifications from this bench reach you.")
    failures += ping(heartbeat) if heartbeat else []
    for failure in failures:
        warn(f"{bench.path}: {failure}")
    total = len(urls) + bool(heartbeat)
    say(args, f"{total - len(failures)} of {total} delivered.")
    print_json(args, {"status": "failed" if failures else "completed", "reason": " ".join(failures) or None})
    return FAILED if failures else COMPLETED
