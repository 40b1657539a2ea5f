"""Modules from whatever a user names: runs, folders of runs, and lists."""

from collections.abc import Sequence
from pathlib import Path

from sequencer.matching.lists import read_module_list
from sequencer.matching.module import Module
from sequencer.matching.runs import modules_from_runs
from sequencer.record.reader import Run, runs_at
from sequencer.record.schema import STORE_NAME
from sequencer.workflow.problems import InputError, Place


def read_modules(
    paths: Sequence[Path], *, sheet: str | None = None, encoding: str | None = None
) -> tuple[list[Module], list[str]]:
    """The modules, and notes for the user. Raises InputError."""
    runs: dict[Path, Run] = {}
    lists: dict[Path, Path] = {}
    named = [found for path in paths for found in _expanded(path)]
    for path in named:
        if path.is_file() and path.name != STORE_NAME:
            # "runs/*" takes in the sheets that an earlier match left there.
            if len(named) == 1 or not path.name.startswith("build-sheet"):
                lists.setdefault(path.resolve(), path)
            continue
        for run in runs_at(path):
            runs.setdefault(run.folder.resolve(), run)
    modules, notes = modules_from_runs(runs.values())
    for path in lists.values():
        listed, remarks = read_module_list(path, sheet=sheet, encoding=encoding)
        modules += listed
        notes += remarks
    return modules, notes


def _expanded(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    # Windows shells leave wildcards to the program.
    if "**" not in path.name and path.name and (found := sorted(path.parent.glob(path.name))):
        return found
    raise InputError(
        "does not exist. Name runs, a folder of runs, or a .csv or .xlsx list.", Place(str(path))
    )
