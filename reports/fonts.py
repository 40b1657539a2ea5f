"""A font for every character: DejaVu Sans, which comes with matplotlib, then whatever the system has.

matplotlib is slow to import, and is not imported until a font is wanted.
"""

import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from reports.naming import write_new

REPLACEMENT = "\ufffd"

# The starts of file names: plain faces of wide coverage on Linux, Windows and macOS.
_PREFERRED = (
    "droidsansfallback",
    "notosans",
    "msyh",
    "malgun",
    "yugoth",
    "nirmala",
    "leelawui",
    "segoeui",
    "arial unicode",
)
_STYLED = ("bold", "italic", "oblique", "light", "thin", "black", "condensed", "mono", "bd.")
# Colour fonts have no outlines, and a last-resort font claims every character only to draw a box.
_UNUSABLE = ("color", "lastresort")


class MissingGlyphWarning(UserWarning):
    """No font on this computer has some characters of a report."""


@contextmanager
def telling_of_missing_glyphs(tell: Callable[[str], None]) -> Iterator[None]:
    """Tells of each once, in plain words. The libraries' own warnings are of no use to the reader."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MissingGlyphWarning)
        yield
    for message in dict.fromkeys(str(w.message) for w in caught if w.category is MissingGlyphWarning):
        tell(f"warning: {message}")


@cache
def bundled(*, bold: bool = False) -> Path:
    import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{'-Bold' * bold}.ttf")


def printable(text: str) -> str:
    """The text without control characters, and with a mark and a warning for any that no font has."""
    if text.isascii() and text.isprintable():
        return text
    text = unicodedata.normalize("NFC", text.replace("\r\n", "\n"))
    letters = [" " if c != "\n" and unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text]
    lacking = [c for c in dict.fromkeys(letters) if c != "\n" and _font_for(c) is None]
    if missing := [c for c in lacking if unicodedata.category(c) != "Cf"]:
        names = ", ".join(f"U+{ord(c):04X} {unicodedata.name(c, '')}".strip() for c in missing[:3])
        warnings.warn(
            f"No font on this computer has {names}{' and others' * (len(missing) > 3)}, so a mark is "
            "printed instead. Install a font for that script (on Debian and Raspberry Pi OS: "
            "apt install fonts-noto-core fonts-noto-cjk), and make the report again.",
            MissingGlyphWarning,
            stacklevel=2,
        )
    return "".join(REPLACEMENT if c in missing else "" if c in lacking else c for c in letters)


def fallbacks(text: str) -> list[Path]:
    """The fonts that a printable text needs besides DejaVu Sans."""
    if text.isascii():
        return []
    fonts = dict.fromkeys(_font_for(letter) for letter in dict.fromkeys(text) if letter != "\n")
    return [font for font in fonts if font and font != bundled()]


def cut_down(font: Path, letters: str, folder: Path) -> Path:
    """A copy in `folder` with only these letters and whatever they join into; failing that, the font itself."""
    import uharfbuzz  # type: ignore[import-untyped]

    wanted = uharfbuzz.SubsetInput()
    wanted.unicode_set.update(map(ord, letters))
    wanted.flags = uharfbuzz.SubsetFlags.NOTDEF_OUTLINE | uharfbuzz.SubsetFlags.GLYPH_NAMES
    try:
        content = uharfbuzz.subset(uharfbuzz.Face(font.read_bytes()), wanted).blob.data
    except RuntimeError:
        return font
    return write_new(folder / "font.ttf", content)


@cache
def _font_for(letter: str) -> Path | None:
    if unicodedata.category(letter) == "Cs":
        return None
    return next((font for font in _candidates() if ord(letter) in _coverage(font)), None)


def _candidates() -> Iterator[Path]:
    yield bundled()
    yield from _system_fonts()


@cache
def _system_fonts() -> list[Path]:
    from matplotlib import font_manager

    def rank(font: Path) -> tuple[bool, bool, str]:
        name = font.name.lower()
        return any(word in name for word in _STYLED), not name.startswith(_PREFERRED), name

    # Asked afresh, since matplotlib's own list never learns of a font that was installed later.
    fonts = map(Path, font_manager.findSystemFonts())
    return sorted((f for f in fonts if not any(word in f.name.lower() for word in _UNUSABLE)), key=rank)


@cache
def _coverage(font: Path) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        face = FT2Font(str(font))
        # A PDF cannot embed a font without these tables.
        usable = face.scalable and face.get_sfnt_table("OS/2") and face.get_sfnt_table("post")
        return frozenset(face.get_charmap()) if usable else frozenset()
    except (OSError, RuntimeError):
        return frozenset()
