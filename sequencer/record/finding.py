"""The runs among the paths that a user names."""

import glob
from collections.abc import Iterable
from pathlib import Path

from sequencer.record.reader import Run
from sequencer.record.schema import STORE_NAME


def expand(names: Iterable[str | Path]) -> list[Path]:
    """Windows' shells pass `runs/*` on as it is. A name that matches nothing is kept."""
    paths: list[Path] = []
    for name in map(str, names):
        matches = [] if Path(name).exists() else sorted(glob.glob(name))  # noqa: PTH207
        paths += map(Path, matches or [name])
    return paths


def is_other_file(path: Path) -> bool:
    return path.is_file() and path.name != STORE_NAME


def find_runs(paths: Iterable[Path]) -> tuple[list[Run], list[str]]:
    """Each path is a run or a folder of runs. Gives each run once, and a note if any folder was left out.

    `runs/*` takes in other folders too, such as QA records. They are an error only if there is no run at all.
    """
    folders: list[Path] = []
    strangers: list[Path] = []
    for path in paths:
        if path.is_dir() and not (path / STORE_NAME).is_file():
            inside = [store.parent for store in sorted(path.glob(f"*/{STORE_NAME}"))]
            folders += inside
            strangers += [] if inside else [path]
        else:
            folders.append(path)
    runs = {run.folder.resolve(): run for run in map(Run, folders or strangers)}
    note = f"Left out, holding no run: {', '.join(map(str, strangers))}."
    return list(runs.values()), [note] if strangers else []
