"""The parts that every PDF is made of. Text is only ever text, in any script. Lengths are in millimetres."""

import io
import logging
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path

from fpdf import FPDF
from fpdf.enums import CellBordersLayout, TableBordersLayout
from fpdf.fonts import FontFace
from PIL.Image import Image

from reports import fonts, palette
from reports.naming import write_new
from reports.palette import Paper

_FAMILY = "sans"
_MARGIN = 16
_RULED = CellBordersLayout.TOP | CellBordersLayout.BOTTOM
_PAGE_COUNT = "{n~}"
# Shaping is slow, and European scripts, symbols, Chinese, Japanese and Korean do without it.
_SHAPED = re.compile("[^\x00-\u058f\u2010-\u2bff\u2e80-\u9fff\uac00-\ud7af\uff00-\ufffd]")

# It reports each table of a font that it leaves out of a PDF.
logging.getLogger("fontTools.subset").setLevel(logging.ERROR)


class Document:
    """Starts with its title; add the parts in order, then `save`.

    Every page has `stamp` (such as SIMULATED) at its head, and `footer` and "Page n of m" at its foot.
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
        self._pdf = pdf = _Pages("L" if landscape else "P", "mm", paper)
        pdf.add_font(_FAMILY, "", fonts.bundled())
        pdf.add_font(_FAMILY, "B", fonts.bundled(bold=True))
        pdf.alias_nb_pages(_PAGE_COUNT)
        pdf.set_margins(_MARGIN, _MARGIN + 2)
        pdf.set_auto_page_break(True, _MARGIN + 2)
        pdf.set_creator("Sequencer")
        self._fallbacks: dict[Path, str] = {}
        title, pdf.stamp, pdf.foot = self._prepared([title, stamp, " ".join(footer.split())])
        pdf.set_title(title)
        pdf.add_page()
        self._write(title, 18, palette.NAVY, bold=True)
        if subtitle:
            self._write(subtitle, 10.5, palette.GREY)
        pdf.ln(3)

    @property
    def width_mm(self) -> float:
        return self._pdf.epw

    def heading(self, text: str, *, room_mm: float = 22) -> None:
        """It moves to the next page unless `room_mm` of what follows fits under it."""
        self._keep(room_mm + 10)
        self._pdf.ln(2)
        self._write(text, 11.5, palette.NAVY, bold=True)
        self._pdf.ln(1)

    def paragraph(self, text: str, *, bold: bool = False, small: bool = False, colour: str = "") -> None:
        self._write(text, 7.5 if small else 9, colour or (palette.GREY if small else palette.INK), bold=bold)
        self._pdf.ln(1.5)

    def facts(self, pairs: Iterable[tuple[str, str]], *, columns: int = 1) -> None:
        """Names and their values, read down each column. A pair without a value is left out."""
        given = [pair for pair in pairs if pair[1]]
        depth = -(-len(given) // columns)
        stacks = [given[n * depth : (n + 1) * depth] for n in range(columns)]
        rows = [[text for pair in row for text in pair] for row in zip_longest(*stacks, fillvalue=("", ""))]
        name_mm = min(36, self.width_mm / columns / 2)
        widths = [name_mm, self.width_mm / columns - name_mm] * columns
        self._grid(None, rows, widths, (), {}, size=9, grey=range(0, 2 * columns, 2))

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
        body = [list(row) for row in rows]
        self._keep(18)
        self._grid(headings, body, widths or _fitted(headings, body), right, fills or {}, size=size)

    def image(self, picture: bytes | Image, *, height_mm: float) -> None:
        """An image, or the bytes of a PNG or JPEG, as large as fits the page's width and this height."""
        self._keep(height_mm)
        source = io.BytesIO(picture) if isinstance(picture, bytes) else picture
        self._pdf.image(source, w=self.width_mm, h=height_mm, keep_aspect_ratio=True)
        self._pdf.ln(2)

    def signatures(self, roles: Sequence[str], signed: Mapping[str, tuple[str, str]] | None = None) -> None:
        """For each role, lines for a name, a signature and a date. `signed` fills in names and dates."""
        pdf = self._pdf
        self._keep(min(len(roles), 6) * 18)
        for role in roles:
            name, date = (signed or {}).get(role, ("", ""))
            self._keep(18)
            top, left = pdf.y + 6, pdf.l_margin
            for share, caption, entry in ((0.4, role, name), (0.35, "Signature", ""), (0.25, "Date", date)):
                width = share * self.width_mm - 5
                caption, entry = self._prepared([caption, " ".join(entry.split())])
                pdf.set_xy(left, top)
                pdf.pen(9, palette.INK)
                pdf.cell(width, 6, pdf.clipped(entry, width))
                pdf.set_draw_color(f"#{palette.GREY}")
                pdf.line(left, top + 6, left + width, top + 6)
                pdf.set_xy(left, top + 6)
                pdf.pen(7.5, palette.GREY)
                pdf.cell(width, 5, pdf.clipped(caption, width))
                left += width + 5
            pdf.set_y(top + 12)

    def save(self, path: Path) -> Path:
        """Never overwrites: returns the file that it wrote, which may have a number added."""
        return write_new(path, bytes(self._pdf.output()))

    def _keep(self, height_mm: float) -> None:
        if self._pdf.will_page_break(height_mm):
            self._pdf.add_page()

    def _write(self, text: str, size: float, colour: str, *, bold: bool = False) -> None:
        (text,) = self._prepared([text])
        self._pdf.pen(size, colour, bold=bold)
        self._pdf.multi_cell(0, size * 0.5, text, align="L", new_x="LMARGIN", new_y="NEXT")

    def _prepared(self, texts: Iterable[str]) -> list[str]:
        """Makes the texts printable, and loads the fonts that they need."""
        ready = [fonts.printable(text) for text in texts]
        letters = "".join(dict.fromkeys("".join(ready)))
        for font in fonts.fallbacks(letters):
            if font not in self._fallbacks:
                self._fallbacks[font] = f"fallback{len(self._fallbacks)}x"
                self._pdf.add_font(self._fallbacks[font], "", font)
        if not letters.isascii():
            # The regular face comes first, since it has letters that the bold one lacks.
            self._pdf.set_fallback_fonts([_FAMILY, *self._fallbacks.values()], exact_match=False)
        if _SHAPED.search(letters):
            self._pdf.set_text_shaping(True)
        return ready

    def _grid(
        self,
        headings: Sequence[str] | None,
        rows: Sequence[Sequence[str]],
        widths: Sequence[float],
        right: Collection[int],
        fills: Mapping[int, str],
        *,
        size: float,
        grey: Collection[int] = (),
    ) -> None:
        pdf = self._pdf
        if not rows and not headings:
            return
        head, *body = (self._prepared(row) for row in [headings or (), *rows])
        widths_mm = [width / sum(widths) * pdf.epw for width in widths]
        pdf.pen(size, palette.INK)
        pdf.set_draw_color(f"#{palette.RULE}")
        pdf.set_fill_color(255)
        with pdf.table(
            col_widths=widths_mm,
            text_align=["RIGHT" if n in right else "LEFT" for n in range(len(widths))],
            v_align="TOP",
            line_height=size * 0.47,
            padding=(0.9, 1.2) if headings else (0.5, 1),
            borders_layout=TableBordersLayout.NONE,
            first_row_as_headings=bool(headings),
            headings_style=FontFace(emphasis="BOLD", color=255, fill_color=_rgb(palette.NAVY)),
        ) as table:
            if headings:
                table.row(head)
            for number, texts in enumerate(body):
                fill = _rgb(fills[number]) if number in fills else None
                for part in _page_sized(texts, widths_mm, size):
                    row = table.row()
                    for column, text in enumerate(part):
                        colour = _rgb(palette.GREY if column in grey else palette.INK)
                        border = _RULED if headings else CellBordersLayout.NONE
                        row.cell(text, style=FontFace(color=colour, fill_color=fill), border=border)
        pdf.ln(3)


class _Pages(FPDF):
    stamp = ""
    foot = ""

    def pen(self, size: float, colour: str, *, bold: bool = False) -> None:
        self.set_font(_FAMILY, "B" if bold else "", size)
        self.set_text_color(*_rgb(colour))

    def clipped(self, text: str, width_mm: float) -> str:
        shown = text[:200]
        while shown and self.get_string_width(shown) > width_mm - 5:
            shown = shown[:-2]
        return text if shown == text else f"{shown}…"

    def header(self) -> None:
        if self.stamp:
            with self.local_context(draw_color=f"#{palette.RED}", line_width=0.4):
                self.pen(9, palette.RED, bold=True)
                width = min(self.get_string_width(self.stamp) + 6, self.epw)
                self.set_xy(self.w - self.r_margin - width, 9)
                self.cell(width, 6, self.stamp, border=1, align="C")
            self.set_xy(self.l_margin, self.t_margin)

    def footer(self) -> None:
        self.set_y(-13)
        self.pen(7.5, palette.GREY)
        self.cell(self.epw - 24, 5, self.clipped(self.foot, self.epw - 24))
        self.cell(24, 5, f"Page {self.page_no()} of {_PAGE_COUNT}")


def _rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour)
    return red, green, blue


def _fitted(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[float]:
    """Widths in characters: a column's longest text, where its heading may wrap and prose must."""
    return [
        max(1.2 * max(map(len, heading.split()), default=1), min(max(map(len, texts), default=0), 34)) + 2.5
        for heading, *texts in zip(headings, *rows, strict=True)
    ]


def _page_sized(texts: Sequence[str], widths_mm: Sequence[float], size: float) -> Iterator[Sequence[str]]:
    """A row cannot cross a page's end, so one with very long text goes on in further rows."""
    most_lines = 18
    cells: list[list[str]] = []
    for text, width_mm in zip(texts, widths_mm, strict=True):
        # No letter is much wider than the font is high.
        most = max(1, int((width_mm - 2.4) / (size * 0.36))) * most_lines
        pieces = []
        while len(text) > most or text.count("\n") >= most_lines:
            piece = "\n".join(text[:most].split("\n")[:most_lines])
            if (space := piece.rfind(" ")) > len(piece) // 2:
                piece = piece[:space]
            pieces.append(piece)
            text = text[len(piece) :].lstrip()
        cells.append([*pieces, text])
    return zip_longest(*cells, fillvalue="")
