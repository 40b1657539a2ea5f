"""The server's own small files: versioned JSON that only this user can read."""

import json
import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sequencer.workflow.problems import InputError, Place

FORMAT_VERSION = 1


def read_state(path: Path, key: str) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["version"] > FORMAT_VERSION:
            raise InputError("was written by a newer Sequencer. Upgrade.", Place(str(path)))
        return dict(stored[key])
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            "is damaged or cannot be read. Restore it, or delete it.", Place(str(path))
        ) from None


def write_state(path: Path, key: str, entries: Mapping[str, Any]) -> None:
    write_whole(path, json.dumps({"version": FORMAT_VERSION, key: entries}, indent=1), mode=0o600)


def write_whole(path: Path, text: str, mode: int = 0o666) -> None:
    """A reader, or a power cut, finds the old text or the new."""
    draft = path.with_name(f".{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(
            draft,
            "x",
            encoding="utf-8",
            errors="replace",
            opener=lambda name, flags: os.open(name, flags, mode),
        ) as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror}). Check the disk and the folder's permissions.",
            Place(str(path)),
        ) from None
    finally:
        if draft.exists():
            draft.unlink()
