"""`sequencer completion`."""

import argparse

import shtab

from sequencer.cli.main import COMMANDS, build_parser
from sequencer.cli.output import COMPLETED

EXAMPLES = ('eval "$(sequencer completion bash)"', "sequencer completion zsh > ~/.zfunc/_sequencer")
_PATHS = ("WORKFLOW", "BENCH", "LOG", "RUN", "FILE", "DIR", "PROCEDURE")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell", choices=shtab.SUPPORTED_SHELLS)


def run(args: argparse.Namespace) -> int:
    parser = build_parser(list(COMMANDS))
    _complete_paths(parser)
    print(shtab.complete(parser, args.shell))
    return COMPLETED


def _complete_paths(parser: argparse.ArgumentParser) -> None:
    for action in parser._actions:
        if action.metavar in _PATHS:
            vars(action)["complete"] = shtab.FILE
        for command in action.choices.values() if isinstance(action.choices, dict) else ():
            if isinstance(command, argparse.ArgumentParser):
                _complete_paths(command)
