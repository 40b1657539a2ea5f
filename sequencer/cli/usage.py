"""Mistakes on the command line, told as any other bad input is, and each action's own examples."""

import argparse
import shlex
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from sequencer.workflow.problems import InputError, nearest


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _mistake(self, f"{message.removeprefix('argument ')}.")

    def parse_known_args(self, *args: Any, **options: Any) -> tuple[Any, list[str]]:
        """A command with `values` takes its KEY=VALUE words after a flag too, where argparse would refuse them."""
        parsed, rest = super().parse_known_args(*args, **options)
        if not hasattr(parsed, "values"):
            return parsed, rest
        values = [word for word in rest if "=" in word and not word.startswith("-")]
        parsed.values = [*parsed.values, *values]
        return parsed, [word for word in rest if word not in values]


def parse(parser: argparse.ArgumentParser, words: Sequence[str]) -> argparse.Namespace:
    args, rest = parser.parse_known_args(words)
    if not rest:
        return args
    for word in words:
        parser = actions_of(parser).get(word, parser)
    flag = rest[0].partition("=")[0]
    known = [name for action in parser._actions for name in action.option_strings]
    if flag.startswith("-"):
        meant = nearest(flag, known) if flag not in known else None
        raise _mistake(parser, f'unknown flag "{flag}".' + (f' Did you mean "{meant}"?' if meant else ""))
    if "=" in rest[0] and "--set" in known:
        raise _mistake(parser, f"each parameter needs its own flag: --set {rest[0]}.")
    raise _mistake(parser, f'"{rest[0]}" is a word too many. Put a value with spaces in quotes.')


def actions_of(parser: argparse.ArgumentParser) -> dict[str, argparse.ArgumentParser]:
    """Its commands, or a command's actions."""
    found = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    return dict(found[0].choices) if found else {}


def family(parser: argparse.ArgumentParser) -> Iterator[argparse.ArgumentParser]:
    yield parser
    for action in actions_of(parser).values():
        yield from family(action)


def add_examples(parser: argparse.ArgumentParser, examples: Sequence[str]) -> None:
    if examples:
        parser.epilog = "\n  ".join(["examples:", *examples])
        parser.formatter_class = argparse.RawDescriptionHelpFormatter
    for name, action in actions_of(parser).items():
        add_examples(action, [line for line in examples if name in shlex.split(line, comments=True)[2:4]])


def _mistake(parser: argparse.ArgumentParser, message: str) -> InputError:
    return InputError(f"{parser.prog}: {message} See `{parser.prog} --help`.")
