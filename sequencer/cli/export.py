"""`sequencer export`."""

import argparse
import re
from functools import partial
from pathlib import Path

from reports.naming import safe_stem
from sequencer.cli import flags
from sequencer.cli.output import COMPLETED, print_json, say
from sequencer.record.exports import bdf, pit_station, plain_csv
from sequencer.record.exports.new_files import Writer, write_files
from sequencer.record.reader import Run
from sequencer.workflow.problems import InputError, Place

EXAMPLES = (
    "sequencer export runs/2026-01-05_101500_A17",
    "sequencer export runs/2026-01-05_101500_A17 --time timestamp --decimal comma",
    "sequencer export runs/2026-01-05_101500_A17 --format bdf --out A17.bdf.csv",
)
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", ",": ",", ";": ";"}
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_EXCEL_ROWS = 1_048_576


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help="the run's folder; it may be live")
    parser.add_argument(
        "--format",
        choices=("csv", "bdf", "pit"),
        help="CSV (the default), the Battery Data Format, or the pit station's three logs",
    )
    parser.add_argument(
        "--out",
        metavar="PATH",
        type=Path,
        help="a folder, or a name that ends in .csv (default: the run's folder)",
    )
    parser.add_argument("--raw", action="store_true", help="keep the samples that a correction excludes")
    flags.add_json(parser)
    flags.add_yes(parser)
    group = parser.add_argument_group("for CSV")
    group.add_argument(
        "--time",
        choices=("elapsed", "timestamp"),
        help="timestamp adds the date and time to the elapsed seconds",
    )
    group.add_argument("--decimal", choices=_MARKS, metavar="MARK", help="point (the default) or comma")
    group.add_argument(
        "--separator",
        choices=_SEPARATORS,
        metavar="SIGN",
        help="comma, semicolon or tab (default: comma, or semicolon with a decimal comma)",
    )


def run(args: argparse.Namespace) -> int:
    recorded = Run(args.run)
    out: Path = args.out or recorded.folder
    ending = None if out.is_dir() else re.search(r"(\.bdf)?\.csv$|\.(bdf|tsv|txt)$", out.name, re.I)
    kind = args.format or ("bdf" if ending and ".bdf" in ending[0].lower() else "csv")
    writers = _writers(recorded, kind, args, tabs=bool(ending and ending[0].lower() == ".tsv"))
    if ending and kind != "pit":
        folder, stem = out.parent, out.name[: ending.start()]
        first, *others = writers.items()
        writers = dict([(ending[0], first[1]), *others])
    else:
        folder, stem = (
            out,
            safe_stem(recorded.folder.resolve().name) + "_simulated" * recorded.simulated,
        )
    paths = write_files(folder, stem + "_pit" * (kind == "pit"), writers)
    for path in paths:
        say(args, f"Wrote {path}")
    for remark in _remarks(recorded, kind, args.raw):
        say(args, remark)
    print_json(args, {"run": str(recorded.folder), "format": kind, "files": [str(path) for path in paths]})
    return COMPLETED


def _writers(recorded: Run, kind: str, args: argparse.Namespace, *, tabs: bool) -> dict[str, Writer]:
    """By the ending of the file's name."""
    if kind == "csv":
        decimal = _MARKS[args.decimal or "point"]
        separator = _SEPARATORS[
            args.separator or ("tab" if tabs else "semicolon" if decimal == "," else "comma")
        ]
        if separator == decimal:
            raise InputError(
                "a comma cannot mark both decimals and columns. Use semicolon or tab.", Place("--separator")
            )
        style = plain_csv.CsvStyle(separator, decimal, args.time == "timestamp")
        tables = {".csv": plain_csv.write_samples}
        if recorded.cell_sample_count:
            tables["_cells.csv"] = plain_csv.write_cells
        return {
            ending: partial(write, recorded, style=style, raw=args.raw) for ending, write in tables.items()
        }
    for flag in ("time", "decimal", "separator"):
        if getattr(args, flag):
            raise InputError(
                f"is for CSV only: the {kind} format fixes it. Leave it out.", Place(f"--{flag}")
            )
    files = {
        "bdf": {".bdf.csv": bdf.write_bdf, ".bdf.json": bdf.write_metadata},
        "pit": {
            "/ErrorLog.txt": pit_station.write_error_log,
            "/ChargingCharacteristics.txt": pit_station.write_characteristics,
            "/DatabaseLog.xml": pit_station.write_database,
        },
    }
    return {ending: partial(write, recorded, raw=args.raw) for ending, write in files[kind].items()}


def _remarks(recorded: Run, kind: str, raw: bool) -> list[str]:
    excludes = any(c.kind == "exclude" and c.in_force for c in recorded.corrections)
    remarks = {
        "The run is simulated.": recorded.simulated,
        "The run has not ended: this is what it holds so far.": recorded.info.status
        in ("running", "interrupted"),
        "The run has no samples.": not recorded.sample_count,
        "Samples that a correction excludes were left out; --raw keeps them.": excludes and not raw,
        f"Its {recorded.sample_count} samples are more than the {_EXCEL_ROWS} rows that Excel can open.": (
            kind != "pit" and recorded.sample_count >= _EXCEL_ROWS
        ),
    }
    return [remark for remark, applies in remarks.items() if applies]
