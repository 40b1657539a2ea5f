"""The `sequencer` command. Only the module of the command that was asked for is imported."""

import argparse
import io
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from sequencer.cli import usage
from sequencer.cli.output import BAD_INPUT, STOPPED
from sequencer.version import VERSION
from sequencer.workflow.problems import InputError, suggest

# The command, its module in this package, and what it does.
COMMANDS = {
    "check": ("check", "list a workflow's problems, then the plan as understood"),
    "simulate": ("simulate", "run a workflow on a model, in virtual time"),
    "replay": ("replay", "run a workflow on a recorded log: where would each step have ended?"),
    "run": ("run", "run a workflow on instruments"),
    "resume": ("resume", "take up a run that was interrupted, as by a power cut"),
    "status": ("status", "show the live runs, and those that were interrupted"),
    "pause": ("steer", "switch a live run's outputs off and hold its timers"),
    "continue": ("steer", "go on with a live run that is paused, waits to start or asks a question"),
    "skip": ("steer", "end a live run's present step and go on to the next"),
    "stop": ("steer", "stop a live run, with its outputs off"),
    "set": ("set", "change a setpoint, an end condition or a gain of a live run"),
    "off": ("off", "switch every output of a bench off, whatever state things are in"),
    "notify": ("notify", "send a test to a bench's notification and heartbeat URLs"),
    "emulate": ("emulate", "serve a bench's instruments, byte for byte, on a model"),
    "import": ("import_log", "turn another program's log into a run"),
    "export": ("export", "write a run's samples as CSV or another format"),
    "report": ("report", "make a run's workbook, PDF and plots"),
    "correct": ("correct", "exclude bad samples, add a note or mend the battery's identity"),
    "compare": ("compare", "overlay runs or cycles, with a table"),
    "match": ("match", "grade modules and arrange them into a pack"),
    "devices": ("devices", "list the drivers; find, read and set instruments"),
    "qa": ("qa", "run, sign and verify acceptance procedures"),
    "serve": ("serve", "serve the bench's web page"),
    "examples": ("examples", "list and copy the bundled workflows, benches and procedures"),
    "graph": ("graph", "draw a workflow or a step's state machine as Mermaid"),
    "schema": ("schema", "print a JSON Schema of workflows, for editors"),
    "completion": ("completion", "print a script that gives your shell completion"),
}
_EPILOG = """\
exit status:
  0 completed, 1 an expect or a QA row failed, 2 bad input, 3 aborted, 4 stopped

Start with: sequencer simulate hybrid-module
`sequencer COMMAND --help` has each command's flags and examples."""


def build_parser(commands: Sequence[str]) -> argparse.ArgumentParser:
    """Knows the arguments of the commands named. With none named, it lists them all."""
    parser = usage.Parser(
        prog="sequencer",
        description="A battery cycler made of bench supplies, electronic loads and chargers.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sequencer {VERSION}")
    choices = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name in commands or COMMANDS:
        module_name, summary = COMMANDS[name]
        command = choices.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}{'' if summary.endswith('?') else '.'}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if commands:
            module = import_module(f"sequencer.cli.{module_name}")
            module.add_arguments(command)
            usage.add_examples(command, [line.replace("{command}", name) for line in module.EXAMPLES])
            command.set_defaults(handler=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe may have no "Ω", which is no reason to fail.
            stream.reconfigure(errors="backslashreplace")
    if words[:1] == ["help"]:
        words = [*words[1:], "--help"]
    try:
        if words and not words[0].startswith("-") and words[0] not in COMMANDS:
            raise InputError(f'sequencer: unknown command "{words[0]}". {suggest(words[0], COMMANDS)}')
        if (
            words
            and words[0] not in (*COMMANDS, "-h", "--help", "--version")
            and set(words) & COMMANDS.keys()
        ):
            raise InputError(f'sequencer: flags come after the command. Move "{words[0]}" there.')
        parser = build_parser([word for word in words[:1] if word in COMMANDS])
        args = usage.parse(parser, words)
        if args.command is None:
            parser.print_help()
            return BAD_INPUT
        status: int = args.handler(args)
        sys.stdout.flush()
    except InputError as error:
        print(error, file=sys.stderr)
        if "--json" in words:
            print(json.dumps({"status": "refused", "reason": str(error), "run": None, "steps": []}))
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return STOPPED
    except BrokenPipeError:
        # The reader has gone, as `head` does; Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return STOPPED
    return status
