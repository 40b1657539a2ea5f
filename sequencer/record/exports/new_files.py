"""Writes a set of files that belong together: under names that are free, and all of them or none."""

import contextlib
import itertools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TextIO

from sequencer.workflow.problems import InputError, Place

Writer = Callable[[TextIO], None]


def write_files(folder: Path, stem: str, writers: Mapping[str, Writer]) -> list[Path]:
    """Each file is named `stem` and its writer's key; if any of those is taken, STEM_2, STEM_3 and so on."""
    made: list[Path] = []
    try:
        for count in itertools.count(1):
            paths = [folder / f"{stem}{f'_{count}' * (count > 1)}{ending}" for ending in writers]
            if not any(path.exists() or path.is_symlink() for path in paths):
                break
        for path, write in zip(paths, writers.values(), strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8", errors="replace", newline="") as file:
                made.append(path)
                write(file)
    except BaseException as error:
        # Half a file would pass for a short run.
        for path in made:
            with contextlib.suppress(OSError):
                path.unlink()
        if isinstance(error, OSError):
            cause = f"the export cannot be written here ({error.strerror}). Choose another place with --out."
            raise InputError(cause, Place(str(folder))) from None
        raise
    return made
