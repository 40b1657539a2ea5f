"""Files' names: from a template, safe on every system, and never the name of a file that exists."""

import itertools
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from pathvalidate import sanitize_filename

from sequencer.record.reader import InputError, Place

# In bytes. It leaves room for a folder within the 260 characters of a Windows path.
_LONGEST_STEM = 120
_FIELD = re.compile(r"\{([^{}]*)\}")


def file_stem(template: str, fields: Mapping[str, str]) -> str:
    """Fills a template such as "{brand}_{serial}_{date}". An empty field takes its separator with it."""
    unknown = [name for name in _FIELD.findall(template) if name not in fields]
    if unknown or re.search("[{}]", _FIELD.sub("", template)):
        cause = f'"{{{unknown[0]}}}" is not known' if unknown else "a brace is not paired"
        known = ", ".join(f"{{{name}}}" for name in fields)
        raise InputError(f"{cause}. A name can hold: {known}.", Place("--name"))

    def fill(found: re.Match[str]) -> str:
        text = _shortened(fields[found[1]].strip(), _LONGEST_STEM // 3)
        return text + found[2] if text else ""

    return safe_stem(re.sub(_FIELD.pattern + r"([_ -]?)", fill, template))


def safe_stem(text: str) -> str:
    visible = "".join(" " if unicodedata.category(letter)[0] == "C" else letter for letter in text)
    # A leading dot hides a file, and a leading dash makes it look like a flag.
    plain = re.sub(r"\s+", "-", re.sub(r"[\\/:*?\"<>|]+", "-", visible).strip())
    stem = _shortened(plain.lstrip(".-_"), _LONGEST_STEM).rstrip(".-_")
    return str(sanitize_filename(stem, platform="universal")) or "report"


def write_new(path: Path, content: bytes) -> Path:
    """Writes `path`, or if that is taken, NAME_2, NAME_3 and so on. Returns the file that it wrote."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for count in itertools.count(1):
        free = path if count == 1 else path.with_stem(f"{path.stem}_{count}")
        try:
            free.touch(exist_ok=False)
        except FileExistsError:
            continue
        break
    try:
        free.write_bytes(content)
    except BaseException:
        free.unlink(missing_ok=True)
        raise
    return free


def _shortened(text: str, most_bytes: int) -> str:
    return text.encode(errors="replace")[:most_bytes].decode(errors="ignore")
