"""What the actions of `sequencer devices` share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from sequencer.cli import flags
from sequencer.cli.output import BAD_INPUT
from sequencer.station.bench import Bench, Device, load_bench
from sequencer.station.panel.contact import device_named

Actions: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_group(parser: argparse.ArgumentParser) -> Actions:
    """With no action named, it shows its help, as `sequencer` does with no command."""

    def show_help(args: argparse.Namespace) -> int:
        parser.print_help()
        return BAD_INPUT

    parser.set_defaults(action=show_help)
    return parser.add_subparsers(metavar="ACTION")


def add_action(
    actions: Actions,
    name: str,
    summary: str,
    act: Callable[[argparse.Namespace], int],
    *,
    records: bool = False,
) -> argparse.ArgumentParser:
    parser = actions.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    parser.set_defaults(action=act)
    if records:
        flags.add_recording(parser)
    else:
        flags.add_json(parser)
        flags.add_yes(parser)
    return parser


def add_device(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE", help="its name in the bench file")
    parser.add_argument("--bench", metavar="BENCH", required=True, help="the YAML file that lists it")


def add_trace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trace", metavar="FILE", type=Path, help="add every byte on its port to this file, for a bug report"
    )


def chosen_device(args: argparse.Namespace) -> tuple[Bench, Device]:
    bench = load_bench(args.bench)
    return bench, device_named(bench, args.device)
