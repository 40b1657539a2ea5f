"""Writes a small file so that a reader, or a power cut, finds the old one or the new one, never half of either."""

import contextlib
import os
import secrets
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from sequencer.workflow.problems import InputError, Place


def replace_file(path: Path, content: bytes, mode: int = 0o666) -> None:
    """A link is replaced, not followed."""
    draft = path.with_name(f".{secrets.token_hex(4)}.tmp")
    with storing(path):
        try:
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            _rename(draft, path)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def replace_text(path: Path, text: str) -> None:
    """For a file that the user names: a link and the file's permissions are kept, and a read-only one is refused."""
    real, mode = path.resolve(), None
    with storing(path):
        if real.exists():
            real.open("ab").close()
            mode = stat.S_IMODE(real.stat().st_mode)
        replace_file(real, text.encode(errors="replace"), 0o666 if mode is None else mode)
        if mode is not None:
            real.chmod(mode)


@contextlib.contextmanager
def storing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Close it if it is open, and check the disk and the folder's permissions."
        raise InputError(
            f"cannot be written: {error.strerror or error}. {remedy}", Place(str(path))
        ) from None


def _rename(draft: Path, path: Path) -> None:
    """Windows refuses while someone is reading the old file."""
    for _ in range(50):
        with contextlib.suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(0.02)
    draft.replace(path)
