"""`sequencer resume`."""

import argparse
from dataclasses import replace
from pathlib import Path

from sequencer.cli import flags
from sequencer.cli.live_flow import add_detach, joined
from sequencer.cli.output import BAD_INPUT, COMPLETED, say, warn
from sequencer.record.reader import Run
from sequencer.station.bench import load_bench
from sequencer.station.live import boot
from sequencer.station.live.launch import request_to_resume
from sequencer.station.live.notify import send
from sequencer.workflow.problems import InputError, Place

EXAMPLES = ("sequencer resume runs/2030-01-31_220000_A17", "sequencer resume --boot")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("run", metavar="RUN", nargs="?", type=Path, help="the run's folder")
    which.add_argument(
        "--boot", action="store_true", help="resume, detached, each run started with --resume-at-boot"
    )
    parser.add_argument("--bench", metavar="BENCH", help="the bench file, if it has moved")
    parser.add_argument("--no-report", action="store_true", help="make no workbook")
    add_detach(parser)
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    return _resume_enlisted(args) if args.boot else _resume(args, args.run)


def _resume(args: argparse.Namespace, folder: Path) -> int:
    recorded = Run(folder)
    request = replace(request_to_resume(recorded), report=not args.no_report)
    if not (args.bench or Path(recorded.info.origin or "").is_file()):
        raise InputError(
            f"its bench file, {recorded.info.origin}, is gone. Name it with --bench.", Place(str(folder))
        )
    bench = load_bench(args.bench or str(recorded.info.origin))
    try:
        with joined(args, bench) as flow:
            return flow.carry_out(request)
    except InputError as error:
        if args.boot:
            send(bench.settings.notify, "Sequencer: not resumed", f"{folder}: {error}")
        raise


def _resume_enlisted(args: argparse.Namespace) -> int:
    if args.json:
        raise InputError(
            "resumes several runs, so it has no --json. Use `sequencer status --json`.", Place("--boot")
        )
    args.yes = args.detach = True
    status = COMPLETED
    if not (folders := boot.enlisted()):
        say(args, "No run is waiting to be resumed.")
    for folder in folders:
        try:
            _resume(args, folder)
        except InputError as error:
            warn(f"{folder} was not resumed: {error}")
            status = BAD_INPUT
            if not folder.is_dir():
                boot.strike_off(folder)
    return status
