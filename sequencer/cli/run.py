"""`sequencer run`."""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from sequencer.cli import flags, workflow_flags
from sequencer.cli.live_flow import Flow, add_detach, joined
from sequencer.cli.output import ABORTED, COMPLETED, STOPPED, print_json, say, table, warn
from sequencer.cli.tap_flags import add_taps, tapped
from sequencer.record.reader import Run
from sequencer.record.schema import Label
from sequencer.station.bench import load_bench
from sequencer.station.live.launch import Request
from sequencer.station.live.live_run import RunOptions
from sequencer.station.senses import build_rig
from sequencer.steps.prompt import REFUSALS
from sequencer.workflow.clock_time import moment_after
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.text import read_text

EXAMPLES = (
    "sequencer run hybrid-module --bench bench.yaml --serial A17",
    "sequencer run module.yaml --bench bench.yaml --channel b --detach --start-at 22:00",
    "sequencer run module-screening --bench bench.yaml --batch serials.txt",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    workflow_flags.add_workflow(parser)
    workflow_flags.add_bench(parser, required=True)
    add_detach(parser)
    parser.add_argument("--start-at", metavar="TIME", help='start then, as 22:00 or "2030-01-31 22:00"')
    parser.add_argument("--stop-at", metavar="TIME", help="stop then, if it has not ended")
    parser.add_argument(
        "--batch", metavar="FILE", type=Path, help="run once for each serial number, one to a line"
    )
    parser.add_argument(
        "--resume-at-boot", action="store_true", help="let `resume --boot` go on after a power cut"
    )
    parser.add_argument(
        "--allow-low", action="store_true", help="start on a battery that is deeply discharged"
    )
    parser.add_argument(
        "--allow-injection", action="store_true", help="take readings from `set --inject`, to test a trip"
    )
    add_taps(parser)
    workflow_flags.add_sample_period(parser, "of the record (default: every reading)")
    flags.add_recording(parser)


def run(args: argparse.Namespace) -> int:
    bench = load_bench(args.bench)
    channel = bench.channel(args.channel)
    # Its warnings are shown once the instruments are known.
    plan = workflow_flags.plan(args, build_rig(bench, channel, "run"), quiet=True)
    start_unix_s = moment_after(args.start_at, Place("--start-at"), time.time())
    options = RunOptions(
        workflow_flags.sample_period_s(args, 0.0),
        start_unix_s,
        moment_after(args.stop_at, Place("--stop-at"), start_unix_s or time.time()),
        args.allow_injection,
        args.resume_at_boot,
    )
    label = flags.label(args, Label(**plan.label))
    request = Request(
        plan.recipe, channel.name, str(args.out.resolve()), label, options, args.allow_low, not args.no_report
    )
    serials = _serials(args) if args.batch else None
    with tapped(args, bench, request) as request, joined(args, bench) as flow:
        return _run_batch(args, flow, request, serials) if serials else flow.carry_out(request)


def _serials(args: argparse.Namespace) -> list[str]:
    if args.detach or args.serial:
        raise InputError(
            "asks for each swap and gives the serial numbers. Leave out --detach and --serial.",
            Place("--batch"),
        )
    lines = [line.strip() for line in read_text(args.batch, 1_000_000).split("\n")]
    serials = [line for line in lines if line and not line.startswith("#")]
    if not serials:
        raise InputError("has no serial numbers. Write one to a line.", Place(str(args.batch)))
    return serials


def _run_batch(args: argparse.Namespace, flow: Flow, request: Request, serials: list[str]) -> int:
    """A swap is asked for even with --yes: nothing else tells us that the next battery is there."""
    wants_json, args.json = args.json, False
    args.words_to_stderr = wants_json
    summaries: list[dict[str, Any]] = []
    worst = COMPLETED
    waiting = list(serials)
    while waiting and worst != STOPPED:
        place = f"{len(serials) - len(waiting) + 1} of {len(serials)}"
        if summaries:
            flow.keyboard.forget_typed_ahead()
        typed = flow.keyboard.ask(f"\nConnect {waiting[0]} ({place}), then press Enter; s skips it, q quits:")
        answer = "q" if typed is None else typed.lower()
        if answer in ("q", "quit"):
            worst = STOPPED
        elif answer in ("s", "skip"):
            waiting.pop(0)
        elif answer not in REFUSALS:
            try:
                own = replace(request, label=replace(request.label, serial=waiting[0]))
                folder = flow.launch(own, shows_plan=not summaries)
            except InputError as error:
                warn(str(error))
                continue
            if folder:
                worst = max(worst, flow.see_through(folder))
                summaries.append(Run(folder).summary() | {"serial": waiting.pop(0)})
    say(args, f"\n{_batch_table(serials, summaries)}")
    args.json = wants_json
    status = {COMPLETED: "completed", ABORTED: "aborted", STOPPED: "stopped"}.get(worst, "failed")
    print_json(args, {"status": status, "runs": summaries, "not_run": waiting})
    return worst


def _batch_table(serials: list[str], summaries: list[dict[str, Any]]) -> str:
    rows = [[summary["serial"], summary["status"], Path(summary["run"]).name] for summary in summaries]
    done = {summary["serial"] for summary in summaries}
    not_run = [[serial, "not run", ""] for serial in serials if serial not in done]
    return table([["Serial", "Result", "Run"], *rows, *not_run])
