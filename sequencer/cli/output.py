"""Exit statuses, and where words go: with --json, standard output is one object and nothing else."""

import argparse
import errno
import json
import sys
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
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if n in right else cell.ljust(width)
            for n, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def _write(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # The terminal has been closed. The workbook is still to be made.
        if error.errno != errno.EIO:
            raise
