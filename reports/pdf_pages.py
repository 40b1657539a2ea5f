"""Draws a document's parts with fpdf2. Every text is printable already. Lengths are in millimetres."""

import io
import logging
import re
import string
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from fpdf import FPDF
from fpdf.enums import CellBordersLayout, TableBordersLayout
from fpdf.fonts import FontFace
from PIL.Image import Image

from reports import fonts, palette
from reports.palette import Paper

_FAMILY = "sans"
_MARGIN = 16
_RULED = CellBordersLayout.TOP | CellBordersLayout.BOTTOM
_PAGE_COUNT = "{n~}"
# What this module may add to the document's own letters.
_OWN_LETTERS = f"{string.ascii_letters}{string.digits} -…{_PAGE_COUNT}"
# Shaping is slow, and European scripts, symbols, Chinese, Japanese and Korean do without it.
_SHAPED = re.compile("[^\x00-\u058f\u2010-\u2bff\u2e80-\u9fff\uac00-\ud7af\uff00-\ufffd]")

# It reports each table of a font that it leaves out of a PDF.
logging.getLogger("fontTools.subset").setLevel(logging.ERROR)


@dataclass(frozen=True)
class Grid:
    # Without headings it has no rules either.
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    # Shares of the page.
    widths: Sequence[float]
    size: float
    right: Collection[int] = ()
    fills: Mapping[int, str] = field(default_factory=dict)
    grey: Collection[int] = ()


class Pages(FPDF):
    def __init__(self, title: str, stamp: str, foot: str, paper: Paper, landscape: bool) -> None:
        super().__init__("L" if landscape else "P", "mm", paper)
        self.stamp, self.foot = stamp, foot
        self.alias_nb_pages(_PAGE_COUNT)
        self.set_margins(_MARGIN, _MARGIN + 2)
        self.set_auto_page_break(True, _MARGIN + 2)
        self.set_creator("Sequencer")
        self.set_title(title)

    def begin(self, letters: str, scratch: Path) -> None:
        """Loads fonts that have these letters. They lie in `scratch`, which must last until the output."""
        shaped = bool(_SHAPED.search(letters))
        others = {f"fallback{n}x": font for n, font in enumerate(fonts.fallbacks(letters))}
        faces = [(_FAMILY, "", fonts.bundled()), (_FAMILY, "B", fonts.bundled(bold=True))]
        for family, style, font in [*faces, *((name, "", font) for name, font in others.items())]:
            # fpdf2 is slow to load a whole font. But cutting one down drops the tables that Apple's join by.
            whole = shaped and family in others
            own = font if whole else fonts.cut_down(font, letters + _OWN_LETTERS, scratch)
            self.add_font(family, style, own)
        if not letters.isascii():
            # The regular face comes first, since it has letters that the bold one lacks.
            self.set_fallback_fonts([_FAMILY, *others], exact_match=False)
        if shaped:
            self.set_text_shaping(True)
        self.add_page()

    def keep(self, height_mm: float) -> None:
        """Starts a new page unless this much is left."""
        if self.will_page_break(height_mm):
            self.add_page()

    def prose(self, text: str, size: float, colour: str, *, bold: bool, below_mm: float) -> None:
        self._pen(size, colour, bold=bold)
        self.multi_cell(0, size * 0.5, text, align="L", new_x="LMARGIN", new_y="NEXT")
        self.set_y(self.y + below_mm)

    def picture(self, picture: bytes | Image, height_mm: float) -> None:
        self.keep(height_mm)
        source = io.BytesIO(picture) if isinstance(picture, bytes) else picture
        self.image(source, w=self.epw, h=height_mm, keep_aspect_ratio=True)
        self.ln(2)

    def signatures(self, signers: Sequence[Sequence[str]]) -> None:
        """Each is a role, a name and a date."""
        self.keep(min(len(signers), 6) * 18)
        for role, name, date in signers:
            self.keep(18)
            top, left = self.y + 6, self.l_margin
            for share, caption, entry in ((0.4, role, name), (0.35, "Signature", ""), (0.25, "Date", date)):
                width = share * self.epw - 5
                self.set_xy(left, top)
                self._pen(9, palette.INK)
                self.cell(width, 6, self._clipped(entry, width))
                self.set_draw_color(f"#{palette.GREY}")
                self.line(left, top + 6, left + width, top + 6)
                self.set_xy(left, top + 6)
                self._pen(7.5, palette.GREY)
                self.cell(width, 5, self._clipped(caption, width))
                left += width + 5
            self.set_y(top + 12)

    def grid(self, grid: Grid) -> None:
        headings, size = grid.headings, grid.size
        widths_mm = [width / sum(grid.widths) * self.epw for width in grid.widths]
        self._pen(size, palette.INK)
        self.set_draw_color(f"#{palette.RULE}")
        self.set_fill_color(255)
        with self.table(
            col_widths=widths_mm,
            text_align=["RIGHT" if n in grid.right else "LEFT" for n in range(len(widths_mm))],
            v_align="TOP",
            line_height=size * 0.47,
            padding=(0.9, 1.2) if headings else (0.5, 1),
            borders_layout=TableBordersLayout.NONE,
            first_row_as_headings=bool(headings),
            headings_style=FontFace(emphasis="BOLD", color=255, fill_color=_rgb(palette.NAVY)),
        ) as table:
            if headings:
                table.row(headings)
            for number, texts in enumerate(grid.rows):
                fill = _rgb(grid.fills[number]) if number in grid.fills else None
                for part in _page_sized(texts, widths_mm, size):
                    row = table.row()
                    for column, text in enumerate(part):
                        colour = _rgb(palette.GREY if column in grid.grey else palette.INK)
                        border = _RULED if headings else CellBordersLayout.NONE
                        row.cell(text, style=FontFace(color=colour, fill_color=fill), border=border)
        self.ln(3)

    def header(self) -> None:
        if self.stamp:
            with self.local_context(draw_color=f"#{palette.RED}", line_width=0.4):
                self._pen(9, palette.RED, bold=True)
                width = min(self.get_string_width(self.stamp) + 6, self.epw)
                self.set_xy(self.w - self.r_margin - width, 9)
                self.cell(width, 6, self.stamp, border=1, align="C")
            self.set_xy(self.l_margin, self.t_margin)

    def footer(self) -> None:
        self.set_y(-13)
        self._pen(7.5, palette.GREY)
        self.cell(self.epw - 24, 5, self._clipped(self.foot, self.epw - 24))
        self.cell(24, 5, f"Page {self.page_no()} of {_PAGE_COUNT}")

    def _pen(self, size: float, colour: str, *, bold: bool = False) -> None:
        self.set_font(_FAMILY, "B" if bold else "", size)
        self.set_text_color(*_rgb(colour))

    def _clipped(self, text: str, width_mm: float) -> str:
        shown = text[:200]
        while shown and self.get_string_width(shown) > width_mm - 5:
            shown = shown[:-2]
        return text if shown == text else f"{shown}…"


def _rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour)
    return red, green, blue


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
