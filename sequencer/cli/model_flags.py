"""The flags that choose the model for `simulate` and `emulate`."""

import argparse

from sequencer.cli import flags
from sequencer.station.sources import SOURCE_FORMS, ModelOptions
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--soc", metavar="PERCENT", default="50", help="how full the battery starts (default: 50)"
    )
    parser.add_argument(
        "--seed", metavar="N", type=int, default=0, help="for the noise; one seed, one result (default: 0)"
    )
    parser.add_argument("--resistance", metavar="OHMS", help="the battery's internal resistance, as 20mohm")
    parser.add_argument("--source", metavar="SOURCE", help=f"in place of a battery: {SOURCE_FORMS}")


def model_options(args: argparse.Namespace) -> ModelOptions:
    percent = flags.quantity(args.soc.rstrip("% "), Dimension.NUMBER, "--soc")
    if not 0 <= percent <= 100:
        raise InputError("give a percentage from 0 to 100.", Place("--soc"))
    resistance_ohm = (
        flags.quantity(args.resistance, Dimension.RESISTANCE, "--resistance") if args.resistance else None
    )
    return ModelOptions(percent / 100, args.seed, resistance_ohm, args.source)
