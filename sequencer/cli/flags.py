"""Flags that several commands share, so that they are spelt and read the same everywhere."""

import argparse
from dataclasses import replace
from pathlib import Path

from sequencer.record.schema import Label
from sequencer.workflow.battery import Battery, parse_battery
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.text import storable
from sequencer.workflow.units import Dimension, UnitError, parse_quantity


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object; all else goes to standard error"
    )


def add_yes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--yes", "-y", action="store_true", help="ask no questions")


def add_battery(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--battery", metavar="CHEMISTRY:CELLS:CAPACITY", help="the battery, as nimh:6:6.5Ah")


def add_label(parser: argparse.ArgumentParser) -> None:
    for name, noun in (("brand", "brand"), ("model", "model"), ("serial", "serial number")):
        parser.add_argument(f"--{name}", metavar="TEXT", help=f"the battery's {noun}, for the record")
    parser.add_argument("--comment", metavar="TEXT", help="a remark, for the record")


def add_recording(parser: argparse.ArgumentParser) -> None:
    """For every command that makes a run."""
    parser.add_argument(
        "--out", metavar="DIR", type=Path, default=Path("runs"), help="where runs go (default: runs)"
    )
    parser.add_argument("--no-report", action="store_true", help="make no workbook")
    add_label(parser)
    add_json(parser)
    add_yes(parser)


def battery(args: argparse.Namespace) -> Battery | None:
    return parse_battery(args.battery, Place("--battery")) if args.battery else None


def label(args: argparse.Namespace, base: Label = Label()) -> Label:  # noqa: B008 (frozen)
    """The flags, over what a workflow says."""
    given = {name: getattr(args, name) for name in vars(base)}
    return replace(base, **{name: storable(text) for name, text in given.items() if text is not None})


def quantity(text: str, dimension: Dimension, flag: str) -> float:
    try:
        return parse_quantity(text, dimension)
    except UnitError as error:
        raise InputError(str(error), Place(flag)) from None
