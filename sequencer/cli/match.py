"""`sequencer match`: grade modules and arrange them into a pack."""

import argparse
from pathlib import Path
from typing import get_args

from reports.build_sheet import BuildSheet, write_pdf, write_workbook
from reports.fonts import telling_of_missing_glyphs
from reports.palette import Paper
from sequencer.cli import flags
from sequencer.cli.output import COMPLETED, FAILED, print_json, say, table, warn
from sequencer.matching.grading import Thresholds
from sequencer.matching.inputs import read_modules
from sequencer.matching.module import parse_self_discharge
from sequencer.matching.pack import parse_layout
from sequencer.matching.result import Balance, match_modules
from sequencer.matching.sheet import build_sheet
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension, UnitError

EXAMPLES = (
    "sequencer match runs --pack 14x2 --min-capacity 5.2Ah",
    "sequencer match cells.xlsx --pack 13s4p --max-resistance 60mohm",
    "sequencer match modules.csv",
)

_UNEVEN = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        metavar="RUN",
        nargs="+",
        type=Path,
        help="runs, a folder of runs, or a CSV or workbook of serial, capacity and resistance",
    )
    parser.add_argument(
        "--pack",
        metavar="SHAPE",
        help="14x2 is 14 blocks of 2 in series; 13s4p is 13 groups of 4 in parallel (default: only grade)",
    )
    parser.add_argument("--min-capacity", metavar="CHARGE", help="reject modules below this, as 5.2Ah")
    parser.add_argument("--max-resistance", metavar="OHMS", help="reject modules above this, as 25mohm")
    parser.add_argument("--max-self-discharge", metavar="RATE", help="reject modules above this, as 10mV/day")
    parser.add_argument("--keep-outliers", action="store_true", help="use outliers if good modules run out")
    parser.add_argument(
        "--balance", choices=get_args(Balance), default="both", help="what to make even (default: both)"
    )
    parser.add_argument("--sheet", metavar="NAME", help="the workbook's sheet that holds the list")
    parser.add_argument(
        "--encoding", metavar="NAME", help="the list's encoding, as cp1252, if it is not clear"
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("runs"),
        help="where the build sheet goes (default: runs)",
    )
    parser.add_argument(
        "--paper", type=str.lower, choices=get_args(Paper), default="a4", help="the paper size (default: a4)"
    )
    parser.add_argument("--no-report", action="store_true", help="make no build sheet")
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    layout = None if args.pack is None else parse_layout(args.pack, Place("--pack"))
    thresholds = _thresholds(args)
    modules, notes = read_modules(args.inputs, sheet=args.sheet, encoding=args.encoding)
    match = match_modules(
        modules, layout, thresholds, balance=args.balance, keep_outliers=args.keep_outliers, notes=notes
    )
    sheet = build_sheet(match)
    say(args, _as_text(sheet))
    for note in sheet.notes:
        warn(_one_line(note))
    files = [] if args.no_report else _write(sheet, args.out, args.paper)
    if files:
        say(args, f"To print: {' and '.join(map(str, files))}")
    if layout is None:
        say(args, "To arrange them into a pack, add its shape: --pack 14x2 or --pack 13s4p.")
    elif match.pack and match.balance == "both" and (match.pack.spread.resistance or 0) > _UNEVEN:
        say(args, "To even out resistance at some cost in capacity spread, add --balance resistance.")
    print_json(args, match.as_json() | {"files": list(map(str, files))})
    return FAILED if match.shortfall else COMPLETED


def _thresholds(args: argparse.Namespace) -> Thresholds:
    def positive(text: str | None, dimension: Dimension, flag: str) -> float | None:
        value = None if text is None else flags.quantity(text, dimension, flag)
        if value is not None and value <= 0:
            raise InputError("must be more than 0. Leave it out to set no threshold.", Place(flag))
        # "25" would be 25 Ω, which lets every module through without a word.
        if text and value and value >= 1 and dimension is Dimension.RESISTANCE and text.strip()[-1].isdigit():
            raise InputError(f"the unit is not clear. Write {value:g}mohm or {value:g}ohm.", Place(flag))
        return value

    try:
        loss = None if args.max_self_discharge is None else parse_self_discharge(args.max_self_discharge)
    except UnitError as error:
        raise InputError(str(error), Place("--max-self-discharge")) from None
    return Thresholds(
        positive(args.min_capacity, Dimension.CHARGE, "--min-capacity"),
        positive(args.max_resistance, Dimension.RESISTANCE, "--max-resistance"),
        loss,
    )


def _as_text(sheet: BuildSheet) -> str:
    parts = [sheet.title + " (SIMULATED)" * sheet.simulated]
    for listing in sheet.tables():
        rows = [listing.headings, *listing.texts()]
        parts.append(
            f"{listing.title}\n{table([list(map(_one_line, row)) for row in rows], listing.figures)}"
        )
    return "\n\n".join([*parts, table([list(fact) for fact in sheet.facts])])


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _write(sheet: BuildSheet, out: Path, paper: Paper) -> list[Path]:
    stem = f"build-sheet_{sheet.date}"
    try:
        with telling_of_missing_glyphs(warn):
            return [
                write_pdf(sheet, out / f"{stem}.pdf", paper),
                write_workbook(sheet, out / f"{stem}.xlsx", paper),
            ]
    except OSError as error:
        raise InputError(
            f"the build sheet cannot be stored here ({error.strerror}). Choose another folder with --out.",
            Place(str(out)),
        ) from None
