"""Modules from whatever a user names: runs, folders of runs, and lists."""

from collections.abc import Sequence
from pathlib import Path

from sequencer.matching.lists import read_module_list
from sequencer.matching.module import Module
from sequencer.matching.runs import modules_from_runs
from sequencer.record.finding import expand, find_runs, is_other_file
from sequencer.workflow.problems import InputError, Place


def read_modules(
    paths: Sequence[Path], *, sheet: str | None = None, encoding: str | None = None
) -> tuple[list[Module], list[str]]:
    """The modules, and notes for the user. Raises InputError."""
    named = expand(paths)
    for path in named:
        if not path.exists():
            raise InputError(
                "does not exist. Name runs, a folder of runs, or a .csv or .xlsx list.", Place(str(path))
            )
    # "runs/*" takes in the sheets that an earlier match left there.
    named = [path for path in named if not (path.is_file() and path.name.startswith("build-sheet"))] or named
    lists = {path.resolve(): path for path in named if is_other_file(path)}
    runs, left_out = find_runs(path for path in named if not is_other_file(path))
    modules, notes = modules_from_runs(runs)
    notes += left_out
    for path in lists.values():
        listed, remarks = read_module_list(path, sheet=sheet, encoding=encoding)
        modules += listed
        notes += remarks
    return modules, notes
