"""`sequencer import`."""

import argparse
from pathlib import Path

from sequencer.cli import flags
from sequencer.cli.ending import finish
from sequencer.cli.log_flags import add_log_flags, log_options
from sequencer.cli.output import say, warn
from sequencer.record.logs.importer import import_log
from sequencer.record.schema import RunInfo
from sequencer.record.writer import now_iso
from sequencer.version import VERSION
from sequencer.workflow.text import storable

EXAMPLES = (
    "sequencer import cell-7.csv --serial A17 --battery li-ion:1:3.5Ah",
    "sequencer import no-header.csv --columns -,time,-,voltage,current --sign discharge-positive",
    "sequencer import tests.xlsx --sheet March --columns current=mA",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", type=Path, help="a log or an I-V curve, as text or .xlsx")
    flags.add_battery(parser)
    flags.add_recording(parser)
    add_log_flags(parser)


def run(args: argparse.Namespace) -> int:
    battery = flags.battery(args)
    info = RunInfo(
        name=storable(args.log.stem),
        source="import",
        started_at=now_iso(),
        software=VERSION,
        label=flags.label(args),
        chemistry=battery.chemistry.name if battery else None,
        cells=battery.cells if battery else None,
        capacity_ah=battery.capacity_ah if battery else None,
        origin=storable(str(args.log.absolute())),
    )
    imported = import_log(args.log, log_options(args), info, args.out)
    for note in imported.notes:
        if note in imported.warnings:
            warn(f"{args.log}: warning: {note}")
        else:
            say(args, note)
    return finish(args, imported.folder)
