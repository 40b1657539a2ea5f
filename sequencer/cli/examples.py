"""`sequencer examples`."""

import argparse
import os
import re
from pathlib import Path

from sequencer.cli import flags
from sequencer.cli.output import COMPLETED, print_json, say, table
from sequencer.workflow.document import Scalar, parse_yaml, read_yaml
from sequencer.workflow.problems import Findings, InputError, Place, suggest
from sequencer.workflow.recipe import bundled

EXAMPLES = (
    "sequencer examples",
    "sequencer examples hybrid-module                # copies it to hybrid-module.yaml",
    "sequencer examples li-ion-capacity cell.yaml",
)

# The folder, and what is in it.
_KINDS = {"": "workflow", "benches": "bench", "procedures": "procedure"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the one to copy; without it, all are listed")
    parser.add_argument(
        "to", metavar="PATH", nargs="?", default=".", help="a new file, or a folder (default: this one)"
    )
    flags.add_json(parser)
    flags.add_yes(parser)


def run(args: argparse.Namespace) -> int:
    if args.name:
        _copy(args)
    else:
        _list(args)
    return COMPLETED


def catalogue() -> dict[str, tuple[str, Path]]:
    """Each one's kind and file, by name. One whose name is taken has its folder too: procedures/pit-station."""
    found: dict[str, tuple[str, Path]] = {}
    for folder, kind in _KINDS.items():
        for name, path in bundled(folder).items():
            found[f"{folder}/{name}" if name in found else name] = kind, path
    return found


def _list(args: argparse.Namespace) -> None:
    rows, found = [["Name", "Kind", "What it is"]], []
    for name, (kind, path) in catalogue().items():
        rows.append([name, kind, title := _title(path)])
        found.append({"name": path.stem, "kind": kind, "title": title})
    say(args, table(rows))
    say(args, "\nTry a workflow with `sequencer simulate NAME`; copy any with `sequencer examples NAME`.")
    print_json(args, {"examples": found})


def _title(path: Path) -> str:
    """Its name or title, or else its first comment."""
    text = read_yaml(path)
    # That line alone is parsed, since all the files whole would take a second.
    if line := re.search(r"(?m)^(?:name|title): (.+)", text):
        node = parse_yaml(line[1], str(path), Findings())
        if isinstance(node, Scalar) and node.text:
            return node.text
    return text.partition("\n")[0].lstrip("# ") if text.startswith("#") else ""


def _copy(args: argparse.Namespace) -> None:
    paths = {name: path for name, (_, path) in catalogue().items()}
    name = args.name.removesuffix(".yaml")
    if name not in paths:
        raise InputError(f'there is no example "{name}". {suggest(name, sorted(paths))}')
    target = Path(args.to)
    try:
        if args.to.endswith(("/", os.sep)):
            target.mkdir(parents=True, exist_ok=True)
        if target.is_dir():
            target /= paths[name].name
        with target.open("xb") as file:
            file.write(paths[name].read_bytes())
    except FileExistsError:
        raise InputError(
            f"is there already, and is left as it is. Give another name: sequencer examples {name} NEW.yaml",
            Place(str(target)),
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror}. Choose another place.", Place(str(target))
        ) from None
    say(args, f"Copied to {target}. Read its comments before you use it.")
    print_json(args, {"name": name, "path": str(target)})
