"""Exit statuses, and where words go: with --json, standard output is one object and nothing else."""

import argparse
import json
import sys
from typing import Any

COMPLETED, FAILED, BAD_INPUT, ABORTED, STOPPED = range(5)
EXIT_STATUS = {"completed": COMPLETED, "failed": FAILED, "aborted": ABORTED, "stopped": STOPPED}


def say(args: argparse.Namespace, text: str = "") -> None:
    print(text, file=sys.stderr if getattr(args, "json", False) else sys.stdout, flush=True)


def warn(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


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
