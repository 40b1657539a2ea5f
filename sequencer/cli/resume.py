"""`sequencer resume`."""

import argparse
from dataclasses import replace
from pathlib import Path

from sequencer.cli import flags, live_flags
from sequencer.cli.live_flow import add_detach, joined
from sequencer.cli.output import BAD_INPUT, COMPLETED, say, warn
from sequencer.cli.tap_flags import add_taps, tapped
from sequencer.record.reader import Run
from sequencer.station.bench import load_bench
from sequencer.station.live.client import live_runs
from sequencer.station.live.interrupted import interrupted_runs
from sequencer.station.live.launch import Request, request_to_resume
from sequencer.station.live.notify import send
from sequencer.station.live.rolls import AT_BOOT, UNFINISHED
from sequencer.workflow.problems import InputError, Place

EXAMPLES = (
    "sequencer resume runs/2030-01-31_220000_A17",
    "sequencer resume --all",
    "sequencer resume --boot",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("run", metavar="RUN", nargs="?", type=Path, help="the run's folder")
    which.add_argument(
        "--all", action="store_true", help="resume, detached, each run that `status` shows as interrupted"
    )
    which.add_argument(
        "--boot", action="store_true", help="resume, detached, each run started with --resume-at-boot"
    )
    parser.add_argument(
        "--bench",
        metavar="BENCH",
        help="the bench file, if it has moved; with --all or --boot, only its runs",
    )
    parser.add_argument("--no-report", action="store_true", help="make no workbook")
    add_detach(parser)
    add_taps(parser)
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    return _resume(args, args.run, args.bench) if args.run else _resume_several(args)


def _resume(args: argparse.Namespace, folder: Path, moved_bench: str | None) -> int:
    recorded = Run(folder)
    request = replace(request_to_resume(recorded), report=not args.no_report)
    if not (moved_bench or Path(recorded.info.origin or "").is_file()):
        raise InputError(
            f"its bench file, {recorded.info.origin}, is gone. Name it with --bench.", Place(str(folder))
        )
    bench = load_bench(moved_bench or str(recorded.info.origin))
    try:
        if not args.run and _is_past_its_stop(recorded, request):
            raise InputError(
                "the time given by --stop-at has passed. To go on all the same, resume it by name."
            )
        with tapped(args, bench, request) as request, joined(args, bench) as flow:
            if args.run:
                return flow.carry_out(request)
            if flow.launch(request, shows_plan=False) is None:
                raise InputError("you declined.")
            return COMPLETED
    except InputError as error:
        if args.boot:
            send(bench.settings.notify, "Sequencer: not resumed", f"{folder}: {error}")
        raise


def _is_past_its_stop(recorded: Run, request: Request) -> bool:
    checkpoint = recorded.checkpoint()
    return bool(checkpoint and checkpoint["options"]["stop_at_unix_s"] and not request.options.stop_at_unix_s)


def _resume_several(args: argparse.Namespace) -> int:
    flag = Place("--boot" if args.boot else "--all")
    if args.json:
        raise InputError("resumes several runs, so it has no --json. Use `sequencer status --json`.", flag)
    if args.feed is not None or args.trace:
        raise InputError("resumes several runs, and --feed and --trace are for one. Name its folder.", flag)
    args.yes, args.detach = args.yes or args.boot, True
    status = COMPLETED
    entries = (AT_BOOT if args.boot else UNFINISHED).entries(live_flags.bench_path(args))
    if not (views := interrupted_runs(entries, live_runs())):
        say(args, "No run is waiting to be resumed.")
    for view in views:
        folder, name = Path(view["run"]), f"{view['channel']}: {view['serial'] or view['name']}"
        try:
            _resume(args, folder, view["bench"])
            say(args, f"{name} is resumed. Data: {folder}")
        except InputError as error:
            warn(f"{name} was not resumed: {error}")
            status = BAD_INPUT
            if not folder.is_dir():
                AT_BOOT.strike_off(folder)
    return status
