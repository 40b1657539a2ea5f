"""Opening run.sqlite, for writers and readers alike."""

import sqlite3
from pathlib import Path, PurePath

from sequencer.record.schema import APPLICATION_ID, FORMAT_VERSION, STORE_NAME
from sequencer.workflow.problems import InputError, Place


def run_folder(run: Path) -> Path:
    """A run is named by its folder or by its store."""
    return run.parent if run.name == STORE_NAME else run


def _uri(path: PurePath) -> str:
    """SQLite takes no host, so the server of a Windows share or mapped drive goes in the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def connect(folder: Path, *, writing: bool) -> sqlite3.Connection:
    path = folder / STORE_NAME
    place = Place(str(folder))
    if not path.is_file():
        raise InputError(
            f"is not a run: it has no {STORE_NAME}. Name a folder such as those under runs/.", place
        )
    connection = None
    try:
        uri = f"{_uri(path.resolve())}?mode={'rw' if writing else 'ro'}"
        connection = sqlite3.connect(uri, uri=True, timeout=10, check_same_thread=False)
        (application,) = connection.execute("PRAGMA application_id").fetchone()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
    except sqlite3.Error as error:
        cause = f"{STORE_NAME} cannot be opened ({error}). Check its permissions, or restore it from a copy."
    else:
        if application != APPLICATION_ID:
            cause = (
                f"{STORE_NAME} was not written by Sequencer. Use `sequencer import` for other programs' logs."
            )
        elif version > FORMAT_VERSION:
            cause = f"was recorded by a newer Sequencer (format {version}). Upgrade to open it."
        else:
            return connection
    if connection:
        connection.close()
    raise InputError(cause, place)
