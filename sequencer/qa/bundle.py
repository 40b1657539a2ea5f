"""A signed record as one ZIP file, to hand to an auditor."""

import contextlib
import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from reports.naming import write_new
from sequencer.qa.changes import refuse_changed
from sequencer.qa.folder import RECORD, SIGNATURES, held, read_record
from sequencer.qa.signatures import read_signatures
from sequencer.station.files import storing
from sequencer.workflow.problems import InputError, Place

_MOST_BYTES, _MOST_FILES = 4_000_000_000, 20_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def export(folder: Path, path: Path) -> Path:
    """Never overwrites: returns the file that it wrote."""
    with held(folder):
        read_record(folder)
        if not (statements := read_signatures(folder)[0]):
            raise InputError("is not signed. Sign it with `qa sign`.", Place(str(folder)))
        refuse_changed(folder, strictly=True)
        if path.resolve().is_relative_to(folder.resolve()):
            raise InputError("is inside the signed record. Choose a place outside it.", Place(str(path)))
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for name in sorted([*statements[-1].files, statements[-1].path]):
                archive.write(folder / name, name)
    with storing(path):
        return write_new(path, content.getvalue())


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[tuple[Path, list[str]]]:
    """The record's folder, be `path` one or a bundle; and what is wrong with the archive itself."""
    if path.is_dir():
        yield path, []
        return
    try:
        archive = zipfile.ZipFile(path)
    except _DAMAGE:
        cause = "is not a whole ZIP file" if path.exists() else "there is no such file"
        raise InputError(f"{cause}. Name a bundle from `qa export`, or a record.", Place(str(path))) from None
    with archive, tempfile.TemporaryDirectory(prefix="sequencer-qa-") as scratch:
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        if len(members) > _MOST_FILES or sum(member.file_size for member in members) > _MOST_BYTES:
            raise InputError("is far larger than a bundle can be, so it is not unpacked.", Place(str(path)))
        folder = Path(scratch)
        problems = [found for member in members if (found := _extract(archive, member, folder))]
        # A folder that was zipped by hand has its own name on top.
        inner = [one for one in folder.iterdir() if one.name != "__MACOSX"]
        is_nested = len(inner) == 1 and any((inner[0] / name).exists() for name in (RECORD, SIGNATURES))
        yield inner[0] if is_nested else folder, problems


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, folder: Path) -> str | None:
    name = member.filename
    if any(part in ("", ".", "..") or ":" in part or "\\" in part for part in name.split("/")):
        return f"{name}: this file was added, with a name that leads out of the bundle."
    try:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with archive.open(member) as source, (folder / name).open("xb") as file:
            shutil.copyfileobj(source, file)
    except FileExistsError:
        return f"{name}: the bundle holds two files of this name."
    except _DAMAGE:
        return f"{name}: this file is damaged."
    return None
