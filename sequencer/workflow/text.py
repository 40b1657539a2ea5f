"""The one place where a user's file becomes text, however it was saved."""

import codecs
from pathlib import Path

from sequencer.workflow.problems import InputError, Place

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int, *, encoding: str | None = None) -> str:
    """The file's text with LF line ends. `encoding` is for a file that is not in a Unicode encoding."""
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the name and the folder.", place) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Name a file that you may read.", place) from None
    if len(data) > max_bytes:
        raise InputError(f"is larger than the limit of {max_bytes / 1e6:g} MB. Split it.", place)
    return decode(data, str(path), encoding=encoding)


def decode(data: bytes, source: str, *, encoding: str | None = None) -> str:
    marked = _unicode_encoding(data)
    text: str | None
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        text = None if marked else _legacy(data, encoding)
        if text is None:
            raise InputError(
                f"byte 0x{data[error.start]:02X} is not {marked or 'UTF-8'} text, and the file does not say "
                "which code page it is in. Save it as UTF-8.",
                Place(source, data.count(b"\n", 0, error.start) + 1),
            ) from None
    # Old DOS programs end a file with Ctrl-Z.
    text = (
        text.lstrip("\ufeff")
        .rstrip("\x1a\0")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )
    if "\0" in text:
        raise InputError("is not a text file. Save it as plain text, in UTF-8.", Place(source))
    return text


def storable(text: str) -> str:
    """Bytes of a command line that are not text in this locale arrive as lone surrogates, which nothing can store."""
    return text.encode(errors="replace").decode()


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(data: bytes, encoding: str | None) -> str | None:
    """Without a named encoding, only the signs that Windows code pages agree on are safe to read: ° ± µ."""
    if encoding is None and not set(data) - set(range(128)) <= {0xA0, 0xB0, 0xB1, 0xB5}:
        return None
    try:
        return data.decode(encoding or "cp1252")
    except (UnicodeDecodeError, LookupError):
        return None
