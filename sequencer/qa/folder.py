"""A record's folder: what lies where, and how it is written."""

import contextlib
import hashlib
import itertools
import os
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from filelock import FileLock

from reports.naming import safe_stem, write_new
from sequencer.qa.procedure import Procedure
from sequencer.qa.procedure_reading import parse_procedure
from sequencer.qa.record import Record, blank_record, parse_record, record_bytes
from sequencer.record.schema import Label
from sequencer.station.files import replace_file, storing
from sequencer.station.live.locks import live_folder
from sequencer.workflow.document import read_yaml
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.recipe import bundled

RECORD, PROCEDURE = "record.json", "procedure.yaml"
RUNS, FILES, SIGNATURES = "runs", "files", "signatures"
SHEETS = ("sheet.xlsx", "sheet.pdf")
_LARGEST_FILE = 50_000_000


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def is_record(path: Path) -> bool:
    return (path / RECORD).is_file()


def new_record(procedure: Procedure, out: Path, subject: Label | None = None) -> Path:
    """Makes a folder under `out`, with nothing run yet."""
    subject = subject or Label()
    name = "_".join(filter(None, (Path(procedure.source).stem, subject.serial)))
    with storing(out):
        folder = _new_folder(out, safe_stem(f"{datetime.now():%Y-%m-%d_%H%M%S}_{name}"))
        (folder / PROCEDURE).write_bytes(procedure.text.encode())
    record = replace(
        blank_record(procedure),
        id=uuid.uuid4().hex[:16],
        created_at=now(),
        subject=subject,
        source=reference_to(procedure.source, "procedures", folder),
    )
    save_record(folder, record)
    return folder


def read_record(folder: Path) -> Record:
    try:
        return parse_record((folder / RECORD).read_bytes(), Place(str(folder / RECORD)))
    except OSError:
        cause = f"is not a QA record: it has no {RECORD} to read. Name a folder that `qa run` made."
        raise InputError(cause, Place(str(folder))) from None


def save_record(folder: Path, record: Record) -> None:
    replace_file(folder / RECORD, record_bytes(record))


def procedure_of(folder: Path, record: Record) -> Procedure:
    """As it was when the record began, whatever has become of its files since."""
    source = Path(referred_to(record.source, "procedures", folder))
    procedure = parse_procedure(
        read_yaml(folder / PROCEDURE), source, record.params, record.battery, record.workflows
    )
    if _criteria(blank_record(procedure)) != _criteria(record):
        cause = "has been edited since the record began. Undo that, or start a new record."
        raise InputError(cause, Place(str(folder / PROCEDURE)))
    return procedure


def reference_to(name: str, kind: str, folder: Path) -> str:
    """How a record names a file outside it: by its bundled name, or else from the record's folder."""
    for short, path in bundled(kind).items():
        if path == Path(name) or (short == name and not Path(name).is_file()):
            return short
    try:
        relative = Path(os.path.relpath(Path(name).resolve(), folder.resolve()))
    except ValueError:
        # On another drive.
        return str(Path(name).resolve())
    return relative.as_posix() if len(relative.parts) > 1 else f"./{relative}"


def referred_to(reference: str, kind: str, folder: Path) -> str:
    if reference in bundled(kind):
        return str(bundled(kind)[reference])
    path = Path(os.path.normpath(folder.resolve() / reference))
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def attach(folder: Path, row_id: str, file: Path) -> str:
    """Copies a photo, or any other file, into the record."""
    try:
        if not file.is_file() or file.stat().st_size > _LARGEST_FILE:
            raise InputError(
                f"is not a file of up to {_LARGEST_FILE // 10**6} MB. Name one.", Place(str(file))
            )
        content = file.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({error}). Name another file.", Place(str(file))) from None
    with storing(folder):
        kept = write_new(
            folder / FILES / safe_stem(f"{row_id}_{file.stem[:60]}{file.suffix.lower()}"), content
        )
    return kept.relative_to(folder).as_posix()


def copy_unsigned(folder: Path, name: str) -> Path:
    with storing(folder.parent):
        copy = _new_folder(folder.parent if folder.name.strip(".") else folder.resolve().parent, name)
        for part in (PROCEDURE, RECORD):
            shutil.copyfile(folder / part, copy / part)
        for part in (RUNS, FILES):
            if (folder / part).is_dir():
                shutil.copytree(folder / part, copy / part)
    return copy


@contextlib.contextmanager
def held(folder: Path) -> Iterator[None]:
    """One process at a time runs or signs a record."""
    key = hashlib.sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()[:16]
    lock = FileLock(live_folder() / f"qa-{key}.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except TimeoutError:
        raise InputError("is open in another `qa` command. Let that end first.", Place(str(folder))) from None
    try:
        yield
    finally:
        lock.release()


def _criteria(record: Record) -> list[tuple[str, list[str]]]:
    return [(row.id, [f"{one.text} {one.limit}" for one in row.criteria]) for row in record.rows()]


def _new_folder(out: Path, name: str) -> Path:
    out.mkdir(parents=True, exist_ok=True)
    for count in itertools.count(1):
        folder = out / (name if count == 1 else f"{name}_{count}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
