"""The server's own small files: versioned JSON that only this user can read."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sequencer.station.files import replace_file, storing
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
    with storing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, text.encode(errors="replace"), mode)
