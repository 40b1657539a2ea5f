"""`sequencer completion`."""

import argparse
from collections.abc import Mapping

import shtab

from devices.registry import family_names
from sequencer.cli import usage
from sequencer.cli.examples import catalogue
from sequencer.cli.main import COMMANDS, build_parser
from sequencer.cli.output import COMPLETED
from sequencer.steps.registry import step_types
from sequencer.workflow.recipe import bundled

EXAMPLES = ('eval "$(sequencer completion bash)"', "sequencer completion zsh > ~/.zfunc/_sequencer")
_PATHS = ("LOG", "RUN", "RECORD", "BUNDLE", "KEY", "PEM", "FILE", "DIR", "PATH")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell", choices=shtab.SUPPORTED_SHELLS, help="the shell that is to read the script")


def run(args: argparse.Namespace) -> int:
    # What an argument takes beside a file, by its metavar or its command.
    names = {
        "WORKFLOW": [*bundled()],
        "BENCH": [*bundled("benches")],
        "PROCEDURE": [*bundled("procedures")],
        "graph": [*bundled(), *step_types(), "run"],
    }
    parser = build_parser(list(COMMANDS))
    for command in usage.family(parser):
        for action in command._actions:
            kind = (
                "graph" if (command.prog, action.dest) == ("sequencer graph", "workflow") else action.metavar
            )
            if kind in names:
                vars(action)["complete"] = shtab.FILE | {"bash": f"_sequencer_files_{kind}"}
            elif kind in _PATHS:
                vars(action)["complete"] = shtab.FILE
            elif kind == "DRIVER":
                action.choices = family_names()
            elif (command.prog, action.dest) == ("sequencer examples", "name"):
                action.choices = sorted(catalogue())
    print(shtab.complete(parser, args.shell, preamble=_bash_functions(names) if args.shell == "bash" else ""))
    return COMPLETED


def _bash_functions(names: Mapping[str, list[str]]) -> str:
    """Each offers files and names together, which shtab alone does not."""
    return "\n".join(
        f'_sequencer_files_{kind}() {{ compgen -f -W "{" ".join(words)}" -- "$1"; }}'
        for kind, words in names.items()
    )
