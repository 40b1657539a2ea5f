"""`sequencer qa`."""

import argparse
from collections.abc import Callable
from pathlib import Path

from sequencer.cli import flags, qa_run, qa_sign, workflow_flags
from sequencer.cli.output import COMPLETED, print_json, say
from sequencer.qa.folder import is_record
from sequencer.qa.printing import print_blank, print_copy
from sequencer.qa.procedure_reading import load_procedure
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.recipe import bundled

EXAMPLES = (
    "sequencer qa sheet pit-station",
    "sequencer qa sheet qa/RECORD --paper letter",
    "sequencer qa run pit-station --yes",
    'sequencer qa run incoming-inspection --bench bench.yaml --serial A17 --tester "Ada Lovelace"',
    "sequencer qa run qa/RECORD --rows 1.2,3",
    'sequencer qa keygen ada.key --name "Ada Lovelace"',
    "sequencer qa sign qa/RECORD --key ada.key --role tester",
    "sequencer qa sign qa/RECORD --key grace.key --role witness",
    "sequencer qa export qa/RECORD",
    "sequencer qa verify RECORD.zip --trusted ada.key.pub --trusted grace.key.pub",
    'sequencer qa revise qa/RECORD --reason "The fuse was replaced."',
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choices = parser.add_subparsers(dest="action", metavar="ACTION", required=True)

    def action(name: str, summary: str, act: Callable[[argparse.Namespace], int]) -> argparse.ArgumentParser:
        one = choices.add_parser(
            name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False
        )
        one.set_defaults(act=act)
        if name in ("sheet", "run"):
            one.add_argument(
                "procedure",
                metavar="PROCEDURE",
                help=f"a YAML file, a record's folder, or one of: {', '.join(bundled('procedures'))}",
            )
            one.add_argument(
                "--set", metavar="NAME=VALUE", action="append", default=[], help="give a parameter"
            )
            flags.add_battery(one)
        if name in ("sheet", "run", "sign"):
            one.add_argument(
                "--paper", type=str.lower, choices=("a4", "letter"), default="a4", help="default: a4"
            )
        flags.add_json(one)
        flags.add_yes(one)
        return one

    sheet = action("sheet", "print a procedure's blank sheet, or a copy of a record's", _print_sheet)
    sheet.add_argument(
        "--out", metavar="DIR", type=Path, default=Path(), help="where it goes (default: here)"
    )
    qa_run.add_arguments(action("run", "go through a procedure, or go on with a record", qa_run.run))
    qa_sign.add_actions(action)


def run(args: argparse.Namespace) -> int:
    status: int = args.act(args)
    return status


def _print_sheet(args: argparse.Namespace) -> int:
    if is_record(folder := Path(args.procedure)):
        if args.set or args.battery:
            raise InputError(qa_run.KEEPS_ITS_SETTINGS, Place(str(folder)))
        if args.out.resolve().is_relative_to(folder.resolve()):
            raise InputError("is inside the record. Choose another folder with --out.", Place(str(args.out)))
        paths = print_copy(folder, args.out, args.paper)
    else:
        procedure = load_procedure(
            args.procedure, workflow_flags.assignments(args.set, "--set"), args.battery
        )
        paths = print_blank(procedure, args.out, args.paper)
    say(args, "\n".join(f"Sheet: {path}" for path in paths))
    print_json(args, {"status": "completed", "sheets": [str(path) for path in paths]})
    return COMPLETED
