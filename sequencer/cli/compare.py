"""`sequencer compare`."""

import argparse
import re
import sys
from dataclasses import dataclass

from reports import comparison, publish
from sequencer.cli import report
from sequencer.cli.output import COMPLETED, print_json, say, table, warn
from sequencer.record.reader import Run
from sequencer.workflow.problems import InputError, Place

EXAMPLES = [
    "sequencer compare runs/*                                   # which module is the weak one?",
    "sequencer compare runs/2026-01-05_183000_A17 --cycles 1,4-6",
    "sequencer compare runs/cold runs/warm --against time --charge",
]


@dataclass(frozen=True)
class _Cycles:
    spans: tuple[range, ...]

    def __contains__(self, cycle: object) -> bool:
        return any(cycle in span for span in self.spans)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--against",
        type=str.lower,
        choices=("ah", "time"),
        help="the x axis (default: ah, unless --time is given)",
    )
    parser.add_argument(
        "--cycles",
        metavar="LIST",
        help="as 1,4-6 or all (default: all of a single run; of several, each one's last whole cycle)",
    )
    parser.add_argument("--charge", action="store_true", help="compare the charges, not the discharges")
    report.add_file_arguments(parser, "this one")


def run(args: argparse.Namespace) -> int:
    if args.time == "clock":
        raise InputError(
            "overlaid curves each start at 0, so have no clock. Use s, min or h.", Place("--time")
        )
    options, runs = report.options(args), _with_curves(report.open_runs(args.runs), args.charge)
    entries = comparison.choose(runs, _cycles(args.cycles) if args.cycles else None, charges=args.charge)
    against = args.against or ("ah" if args.time == "auto" else "time")
    figure = comparison.overlay(entries, args.time if against == "time" else None)
    found = comparison.table(entries)
    brief = found.without("Why it ended")
    say(args, table([brief.headings, *brief.texts()], brief.figures) + "\n")
    files = report.write_files(args, runs, publish.report_several(runs, options, "comparison", found, figure))
    print_json(args, {"curves": [entry.as_json() for entry in entries], "files": files})
    return COMPLETED


def _with_curves(runs: list[Run], charges: bool) -> list[Run]:
    """A folder of runs holds resistance tests too. They are left out, if that leaves some to compare."""
    kept = [run for run in runs if (run.charges if charges else run.discharges)]
    if len(kept) < 2:
        return runs
    if names := [run.folder.name for run in runs if run not in kept]:
        warn(f"Left out, having no {'charge' if charges else 'discharge'}: {', '.join(names)}.")
    return kept


def _cycles(text: str) -> _Cycles:
    if text.lower() == "all":
        return _Cycles((range(sys.maxsize),))
    spans = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,9})(?:\s*-\s*(\d{1,9}))?\s*", part)
        if not found or not (span := range(int(found[1]), int(found[2] or found[1]) + 1)):
            raise InputError(f'"{part}" is not a cycle or a range. Write them like 1,4-6.', Place("--cycles"))
        spans.append(span)
    return _Cycles(tuple(spans))
