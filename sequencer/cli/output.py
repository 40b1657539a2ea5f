"""Exit statuses, and where words go: with --json, standard output is one object and nothing else."""

import argparse
import errno
import json
import sys
import unicodedata
from typing import Any, TextIO

COMPLETED, FAILED, BAD_INPUT, ABORTED, STOPPED = range(5)
EXIT_STATUS = {"completed": COMPLETED, "failed": FAILED, "aborted": ABORTED, "stopped": STOPPED}


def say(args: argparse.Namespace, text: str = "") -> None:
    aside = getattr(args, "json", False) or getattr(args, "words_to_stderr", False)
    _write(text, sys.stderr if aside else sys.stdout)


def warn(text: str) -> None:
    _write(text, sys.stderr)


def print_json(args: argparse.Namespace, value: Any) -> None:
    if args.json:
        print(json.dumps(value, indent=1), flush=True)


def table(rows: list[list[str]], right: frozenset[int] = frozenset()) -> str:
    """Aligned columns; those numbered in `right` hold figures."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            (str.rjust if n in right else str.ljust)(cell, width - _width(cell) + len(cell))
            for n, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def _width(text: str) -> int:
    """In a terminal's columns: Chinese and Japanese characters take two."""
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)


def _write(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # The terminal has been closed. The workbook is still to be made.
        if error.errno != errno.EIO:
            raise
