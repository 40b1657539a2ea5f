"""`sequencer completion`."""

import argparse

import shtab

from sequencer.cli import usage
from sequencer.cli.examples import catalogue
from sequencer.cli.main import COMMANDS, build_parser
from sequencer.cli.output import COMPLETED
from sequencer.workflow.recipe import bundled

EXAMPLES = ('eval "$(sequencer completion bash)"', "sequencer completion zsh > ~/.zfunc/_sequencer")
_PATHS = ("LOG", "RUN", "RECORD", "BUNDLE", "KEY", "PEM", "FILE", "DIR", "PATH")
# The folder of the bundled files whose names such an argument takes.
_BUNDLED = {"WORKFLOW": "", "BENCH": "benches", "PROCEDURE": "procedures"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell", choices=shtab.SUPPORTED_SHELLS, help="the shell that is to read the script")


def run(args: argparse.Namespace) -> int:
    parser = build_parser(list(COMMANDS))
    for command in usage.family(parser):
        for action in command._actions:
            if action.metavar in _BUNDLED:
                vars(action)["complete"] = shtab.FILE | {"bash": f"_sequencer_files_{action.metavar}"}
            elif action.metavar in _PATHS:
                vars(action)["complete"] = shtab.FILE
            elif command.prog == "sequencer examples" and action.dest == "name":
                action.choices = sorted(catalogue())
    print(shtab.complete(parser, args.shell, preamble=_bash_functions() if args.shell == "bash" else ""))
    return COMPLETED


def _bash_functions() -> str:
    """Each offers files and bundled names together, which shtab alone does not."""
    return "\n".join(
        f'_sequencer_files_{kind}() {{ compgen -f -W "{" ".join(bundled(folder))}" -- "$1"; }}'
        for kind, folder in _BUNDLED.items()
    )
