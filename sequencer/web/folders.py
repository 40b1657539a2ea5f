"""The only places that the server reads and writes. Every name from a browser or a program is resolved here."""

import contextlib
import os
import re
import secrets
import shutil
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from pathvalidate import is_valid_filename

from sequencer.qa.folder import RECORD
from sequencer.record.schema import STORE_NAME
from sequencer.web.access.logins import ForbiddenError
from sequencer.workflow.problems import InputError, Place

_SCRATCH_KEPT_S = 3600
PICTURES = (".png", ".jpg", ".jpeg", ".webp")
_DOWNLOADS = (".xlsx", ".pdf", ".csv", ".json", ".txt", ".xml", ".zip", ".yaml", *PICTURES)


class NotFoundError(InputError):
    pass


@dataclass(frozen=True)
class Folders:
    """All are absolute, with no links in them."""

    runs: Path
    workflows: Path
    # Uploads, trial simulations and files made for a download.
    scratch: Path

    @property
    def params(self) -> Path:
        return self.workflows / "params"

    def run(self, name: str) -> Path:
        folder = inside(self.runs, name)
        if folder.parent != self.runs or not inside(folder, STORE_NAME).is_file():
            raise NotFoundError(f'There is no run "{name}". History lists those that there are.')
        return folder

    def download(self, area: str, name: str) -> Path:
        roots = {"runs": self.runs, "made": self.scratch}
        if area not in roots or not is_download(path := inside(roots[area], name)):
            raise NotFoundError("There is no such file.")
        # The folder of runs may be one that holds other things too.
        owner = roots[area] / path.relative_to(roots[area]).parts[0]
        if area == "runs" and not any((owner / mark).is_file() for mark in (STORE_NAME, RECORD)):
            raise ForbiddenError("That file belongs to no run, and to no QA record.")
        return path

    def link_to(self, path: Path) -> str:
        area, root = ("made", self.scratch) if path.is_relative_to(self.scratch) else ("runs", self.runs)
        return f"/files/{area}/{quote(path.relative_to(root).as_posix())}"

    def shortened(self, message: str) -> str:
        """In a browser, an upload or a run is known by its name alone."""
        scratch, runs = (re.escape(f"{root}{os.sep}") for root in (self.scratch, self.runs))
        return re.sub(rf"(?<!\S)({scratch}\w+[/\\]|{runs})", "", message)

    def new_scratch(self) -> Path:
        for old in self.scratch.glob("*"):
            with contextlib.suppress(OSError):
                if old.stat().st_mtime < time.time() - _SCRATCH_KEPT_S:
                    shutil.rmtree(old)
        folder = self.scratch / secrets.token_hex(8)
        try:
            folder.mkdir(parents=True)
        except OSError as error:
            cause = f"cannot be written ({error.strerror}). Check the disk and the folder's permissions."
            raise InputError(cause, Place(str(self.scratch))) from None
        return folder


def is_download(path: Path) -> bool:
    return path.suffix in _DOWNLOADS and path.is_file()


def inside(root: Path, name: str) -> Path:
    """With links followed, so that one cannot lead out."""
    # Merely resolving \\host\share makes Windows log in to that host.
    if not re.match(r"[\\/]{2}", name):
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            path = (root / name).resolve()
            path.exists()
            if path.is_relative_to(root):
                return path
    raise ForbiddenError(f'"{name}" is outside the folders that this server may use.')


def yaml_file(root: Path, name: str) -> Path:
    """For a name that a user chose."""
    stem = name.strip().removesuffix(".yaml")
    path = inside(root, f"{stem}.yaml")
    if not re.fullmatch(r"\w[\w .+()-]{0,79}", stem) or not is_valid_filename(stem, platform="universal"):
        raise InputError(f'"{name}" cannot name a file. Use letters, digits, spaces and hyphens.')
    return path


def yaml_names(root: Path) -> list[str]:
    names = []
    for path in sorted(root.glob("*.yaml")):
        with contextlib.suppress(InputError):
            names += [path.stem] * yaml_file(root, path.stem).is_file()
    return names
