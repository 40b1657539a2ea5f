"""The parts that every PDF is made of. Text is only ever text, in any script. Lengths are in millimetres."""

import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path

from PIL.Image import Image

from reports import fonts, palette
from reports.naming import write_new
from reports.palette import Paper
from reports.pdf_pages import Grid, Pages


class Document:
    """Starts with its title; add the parts in order, then `save`.

    Every page has `stamp` (such as SIMULATED) at its head, and `footer` and "Page n of m" at its foot.
    Nothing is drawn before `save`, when it is known which letters the fonts must have.
    """

    def __init__(
        self,
        title: str,
        *,
        subtitle: str = "",
        stamp: str = "",
        footer: str = "",
        paper: Paper = "a4",
        landscape: bool = False,
    ) -> None:
        self._letters: set[str] = set()
        self._parts: list[Callable[[], None]] = []
        title, stamp, footer = self._printable([title, stamp, " ".join(footer.split())])
        self._pages = Pages(title, stamp, footer, paper, landscape)
        self._text(title, 18, palette.NAVY, bold=True, below_mm=0 if subtitle else 3)
        if subtitle:
            self._text(subtitle, 10.5, palette.GREY, bold=False, below_mm=3)

    @property
    def width_mm(self) -> float:
        return self._pages.epw

    def heading(self, text: str, *, room_mm: float = 22) -> None:
        """It moves to the next page unless `room_mm` of what follows fits under it."""
        self._parts += [lambda: self._pages.keep(room_mm + 10), lambda: self._pages.ln(2)]
        self._text(text, 11.5, palette.NAVY, bold=True, below_mm=1)

    def paragraph(self, text: str, *, bold: bool = False, small: bool = False, colour: str = "") -> None:
        size, usual = (7.5, palette.GREY) if small else (9, palette.INK)
        self._text(text, size, colour or usual, bold=bold, below_mm=1.5)

    def facts(self, pairs: Iterable[tuple[str, str]], *, columns: int = 1) -> None:
        """Names and their values, read down each column. A pair without a value is left out."""
        given = [self._printable(pair) for pair in pairs if pair[1]]
        if not given:
            return
        depth = -(-len(given) // columns)
        stacks = [given[n * depth : (n + 1) * depth] for n in range(columns)]
        rows = [[text for pair in row for text in pair] for row in zip_longest(*stacks, fillvalue=("", ""))]
        name_mm = min(36, self.width_mm / columns / 2)
        widths = [name_mm, self.width_mm / columns - name_mm] * columns
        self._parts.append(lambda: self._pages.grid(Grid((), rows, widths, 9, grey=range(0, 2 * columns, 2))))

    def table(
        self,
        headings: Sequence[str],
        rows: Iterable[Sequence[str]],
        *,
        widths: Sequence[float] | None = None,
        right: Collection[int] = (),
        fills: Mapping[int, str] | None = None,
        size: float = 8,
    ) -> None:
        """Text wraps, and the headings repeat on every page.

        `widths` are shares of the page (by default, from the text); `right` numbers the columns of figures;
        `fills` gives rows a colour of the palette. Rows and columns count from 0.
        """
        head, *body = map(self._printable, [headings, *rows])
        grid = Grid(head, body, widths or _fitted(head, body), size, right, fills or {})
        self._parts += [lambda: self._pages.keep(18), lambda: self._pages.grid(grid)]

    def image(self, picture: bytes | Image, *, height_mm: float) -> None:
        """An image, or the bytes of a PNG or JPEG, as large as fits the page's width and this height."""
        self._parts.append(lambda: self._pages.picture(picture, height_mm))

    def signatures(self, roles: Sequence[str], signed: Mapping[str, tuple[str, str]] | None = None) -> None:
        """For each role, lines for a name, a signature and a date. `signed` fills in names and dates."""
        entries = ((role, *(signed or {}).get(role, ("", ""))) for role in roles)
        signers = [self._printable(" ".join(text.split()) for text in entry) for entry in entries]
        self._parts.append(lambda: self._pages.signatures(signers))

    def save(self, path: Path) -> Path:
        """Never overwrites: returns the file that it wrote, which may have a number added."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            self._pages.begin("".join(sorted(self._letters)), Path(scratch))
            for draw in self._parts:
                draw()
            return write_new(path, bytes(self._pages.output()))

    def _text(self, text: str, size: float, colour: str, *, bold: bool, below_mm: float) -> None:
        (text,) = self._printable([text])
        self._parts.append(lambda: self._pages.prose(text, size, colour, bold=bold, below_mm=below_mm))

    def _printable(self, texts: Iterable[str]) -> list[str]:
        ready = [fonts.printable(text) for text in texts]
        self._letters.update(*ready)
        return ready


def _fitted(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[float]:
    """Widths in characters: a column's longest text, where its heading may wrap and prose must."""
    return [
        max(1.2 * max(map(len, heading.split()), default=1), min(max(map(len, texts), default=0), 34)) + 2.5
        for heading, *texts in zip(headings, *rows, strict=True)
    ]
