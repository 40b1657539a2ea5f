"""Writes a small file so that a crash leaves the old one or the new one, never half of either."""

import contextlib
import os
import shutil
from pathlib import Path

from sequencer.workflow.problems import InputError, Place


def replace_text(path: Path, text: str) -> None:
    """Line ends stay as they are in `text`; a link and the file's permissions are kept."""
    real = path.resolve()
    draft = real.with_name(f".{real.name}.{os.getpid()}.tmp")
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            if real.exists():
                real.open("a", encoding="utf-8").close()
                shutil.copymode(real, draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(real)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        cause = f"cannot be written: {error.strerror}. Check the folder and its permissions."
        raise InputError(cause, Place(str(path))) from None
