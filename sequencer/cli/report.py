"""`sequencer report`, and the flags and the writing of files that `compare` shares with it."""

import argparse
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from reports import kinds, publish
from reports.fonts import telling_of_missing_glyphs
from reports.priority import give_way
from sequencer.cli import flags
from sequencer.cli.output import COMPLETED, print_json, say, warn
from sequencer.record.finding import expand, find_runs, is_other_file
from sequencer.record.reader import Run
from sequencer.workflow.problems import InputError, Place, suggest

EXAMPLES = [
    "sequencer report runs/2026-01-05_183000_A17",
    'sequencer report runs/2026-01-05_183000_A17 --format pdf --time clock --name "{serial}_{date}"',
    "sequencer report runs/*                    # one list of every run's resistance",
    "sequencer report runs/* --kind capacity    # a capacity report of each",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--kind",
        choices=sorted(kinds.KINDS),
        help="the kind of PDF (default: what fits the run; of several runs, the resistance list)",
    )
    add_file_arguments(parser, "the run's folder; for a list, this one")


def add_file_arguments(parser: argparse.ArgumentParser, default_folder: str) -> None:
    parser.add_argument("runs", metavar="RUN", nargs="+", help="a run's folder, or a folder of runs")
    parser.add_argument("--out", metavar="DIR", type=Path, help=f"where files go (default: {default_folder})")
    parser.add_argument(
        "--format",
        metavar="LIST",
        default=",".join(publish.FORMATS),
        help="any of %(default)s (default: all)",
    )
    parser.add_argument(
        "--name",
        metavar="TEMPLATE",
        default=publish.Options.name,
        help="the files' name (default: %(default)s); also {time} and {workflow}",
    )
    parser.add_argument(
        "--time", choices=("auto", "s", "min", "h", "clock"), default="auto", help="the unit of time axes"
    )
    parser.add_argument("--paper", type=str.lower, choices=("a4", "letter"), default="a4", help="default: a4")
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    chosen, runs = options(args), open_runs(args.runs)
    files: Iterable[Path]
    if len(runs) > 1 and args.kind in (None, "resistance"):
        files = publish.report_resistances(runs, chosen)
    else:
        for one in runs if args.kind else ():
            kinds.check_kind(one, args.kind)
        files = chain.from_iterable(publish.report_run(one, chosen, args.kind) for one in runs)
    print_json(args, {"files": write_files(args, runs, files)})
    return COMPLETED


def options(args: argparse.Namespace) -> publish.Options:
    formats = [word.strip().lower() for word in args.format.split(",")]
    for word in formats:
        if word not in publish.FORMATS:
            raise InputError(f'unknown format "{word}". {suggest(word, publish.FORMATS)}', Place("--format"))
    return publish.Options(args.out, args.name, formats, args.time, args.paper)


def open_runs(names: Sequence[str]) -> list[Run]:
    paths = expand(names)
    # `runs/*` takes in the build sheets and reports that lie beside the runs.
    runs, notes = find_runs([path for path in paths if not is_other_file(path)] or paths)
    for note in notes:
        warn(note)
    return runs


def write_files(args: argparse.Namespace, runs: Sequence[Run], files: Iterable[Path]) -> list[str]:
    """`files` writes each one as it is asked for."""
    if any(one.info.status == "running" for one in runs):
        give_way()
    written = []
    with telling_of_missing_glyphs(warn):
        try:
            for path in files:
                say(args, str(path))
                written.append(str(path))
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(
                f"cannot be written ({error.strerror or error}). Choose another folder with --out.",
                Place(str(error.filename or args.out or "the report")),
            ) from None
    if not written:
        warn("There is nothing to plot, as no sample has been recorded.")
    return written
