"""`sequencer correct`."""

import argparse
import re
from dataclasses import asdict
from datetime import datetime

from sequencer.cli import flags
from sequencer.cli.output import COMPLETED, print_json, say, table
from sequencer.record import corrections
from sequencer.record.reader import Run
from sequencer.record.schema import Label
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension

EXAMPLES = [
    'sequencer correct RUN exclude 1:02:10 --reason "probe knocked"',
    "sequencer correct RUN exclude 62min 65min",
    'sequencer correct RUN annotate "2026-01-05 19:40" "fan switched on"',
    "sequencer correct RUN identity --serial A71",
    "sequencer correct RUN list",
    "sequencer correct RUN undo 2",
]
_TIME_HELP = "since the run's start (90s, 1:02:10), or a date and time"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", help="a run's folder")
    flags.add_json(parser)
    flags.add_yes(parser)
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        own = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        flags.add_json(own)
        flags.add_yes(own)
        # An action's own default would undo a flag that came before it.
        for flag in own._actions:
            flag.default = argparse.SUPPRESS
        return own

    exclude = action("exclude", "leave a sample or a range out of totals, curves and exports")
    exclude.add_argument("time", metavar="TIME", help=_TIME_HELP)
    exclude.add_argument("until", metavar="UNTIL", nargs="?", help="the end of a range")
    annotate = action("annotate", "put a note on a point of the curve")
    annotate.add_argument("time", metavar="TIME", help=_TIME_HELP)
    annotate.add_argument("text", metavar="TEXT", help="the note")
    identity = action("identity", "change the brand, model, serial or comment")
    flags.add_label(identity)
    action("list", "show every correction, undone ones too")
    undo = action("undo", "take a correction back")
    undo.add_argument("number", metavar="NUMBER", type=int, nargs="?", help="default: the latest")
    for own in (exclude, identity, undo):
        own.add_argument("--reason", metavar="TEXT", default="", help="why, for the record")


def run(args: argparse.Namespace) -> int:
    before = after = Run(args.run)
    if args.action == "list":
        say(args, _listing(before))
    else:
        made = _correct(args, before)
        say(args, f"Correction {made.number}. {made}")
        after = Run(args.run)
        for old, new in zip(before.steps, after.steps, strict=False):
            was, now = (f"{step.charge_ah:.4f} Ah, {step.energy_wh:.3f} Wh" for step in (old, new))
            # A step that is still running has moved on by itself.
            if old.end and was != now:
                say(args, f"Step {new.number} ({new.type}): {now}; it was {was}.")
        say(args, f"The raw data is kept. Make the reports again with: sequencer report {after.folder}")
    print_json(args, after.summary() | {"corrections": [asdict(made) for made in after.corrections]})
    return COMPLETED


def _correct(args: argparse.Namespace, recorded: Run) -> corrections.Correction:
    if args.action == "exclude":
        until_s = None if args.until is None else _time_s(args.until, recorded, "UNTIL")
        return corrections.exclude(
            args.run, _time_s(args.time, recorded, "TIME"), until_s, reason=args.reason
        )
    if args.action == "annotate":
        return corrections.annotate(args.run, _time_s(args.time, recorded, "TIME"), args.text)
    if args.action == "identity":
        given = {name: getattr(args, name) for name in vars(Label()) if getattr(args, name) is not None}
        return corrections.set_identity(args.run, given, reason=args.reason)
    return corrections.undo(args.run, args.number, reason=args.reason)


def _time_s(text: str, recorded: Run, argument: str) -> float:
    if not re.match(r"\d{4}-", text):
        return flags.quantity(text, Dimension.TIME, argument)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f'"{text}" is not a date and time. Write it like "2026-01-05 19:40:00".', Place(argument)
        ) from None
    start = recorded.started_at
    return (moment.replace(tzinfo=moment.tzinfo or start.tzinfo) - start).total_seconds()


def _listing(recorded: Run) -> str:
    if not recorded.corrections:
        return "No corrections have been made."
    rows = [
        [str(made.number), made.made_at[:19].replace("T", " "), "undone" * made.undone, str(made)]
        for made in recorded.corrections
    ]
    return table([["No.", "Made", "", "Change"], *rows], frozenset({0}))
