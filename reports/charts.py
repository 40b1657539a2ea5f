"""Figures as a workbook's own charts, which follow their cells and can be restyled."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.chart.series import SeriesLabel
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
from openpyxl.drawing.text import CharacterProperties, Font, Paragraph, ParagraphProperties

from reports import palette
from reports.figures import CLOCK, Figure, Panel, Values
from reports.sheets import Book, Sheet, clean
from reports.table import Column

# A sheet of this many characters fills a page's width, and three charts of this height fill its length.
WIDTH, HEIGHT_POINTS = 100, 204
_ROW_POINTS, _EMU_PER_POINT = 12, 12700
_DASHES = ("solid", "sysDash", "sysDot", "sysDashDot")
_FONT = Font(typeface="Arial")
_PER_PAGE, _LEGEND_LINES = 3, 10
_EXCEL_1970_DAYS = 25569
_MOST_SERIES = 255
_PRINTED_ROWS = 40

# The cells of a line's x and y.
Source = tuple[Reference, Reference]


def excel_x(figure: Figure, x: Values) -> Values:
    return x + _EXCEL_1970_DAYS if figure.x_label == CLOCK else x


def print_first_page(sheet: Sheet) -> None:
    """For sheets of raw numbers, so that printing the whole workbook does not empty the paper tray."""
    if sheet.cells.max_row > _PRINTED_ROWS:
        corner = sheet.cells.cell(_PRINTED_ROWS, min(sheet.cells.max_column, 9))
        sheet.cells.print_area = f"A1:{corner.coordinate}"


class ChartData:
    """The sheet that holds the points of the charts: two columns for each line."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._sheet: Sheet | None = None
        self._columns: list[Column] = []
        self._values: list[list[float]] = []

    def sources(self, figure: Figure, panel: Panel) -> list[Source]:
        self._sheet = self._sheet or self._book.sheet("Chart data")
        found = []
        for line in panel.lines[:_MOST_SERIES]:
            for label, values in ((figure.x_label, excel_x(figure, line.x)), (panel.y_label, line.y)):
                shape = "yyyy-mm-dd hh:mm" if label == CLOCK else "0.0000"
                self._columns.append(Column(f"{figure.title}\n{line.name}\n{label}", 17, shape))
                self._values.append(values.tolist())
            x, y = (
                Reference(self._sheet.cells, len(self._columns) + n, 3, max_row=2 + len(line.x))
                for n in (-1, 0)
            )
            found.append((x, y))
        return found

    def finish(self) -> None:
        if not (sheet := self._sheet):
            return
        sheet.paragraph("The points behind the charts. Only this sheet's first page prints.")
        sheet.table(self._columns, [], main=True, plain=True)
        for number, (column, values) in enumerate(zip(self._columns, self._values, strict=True), 1):
            for row, value in enumerate(values, sheet.row):
                sheet.put(row, number, value, column.format)
        print_first_page(sheet)


class ChartSheet:
    """Charts one above the other, with no page ending inside one."""

    def __init__(self, book: Book) -> None:
        self._sheet = book.sheet("Charts", widths=[WIDTH])
        self._taken = 0

    def add(self, figure: Figure, panel: Panel, sources: Sequence[Source]) -> None:
        # A long legend needs a chart of twice the height.
        places = 1 if len(panel.lines) <= _LEGEND_LINES else 2
        if self._taken + places > _PER_PAGE:
            self._sheet.page_break()
            self._taken = 0
        place(self._sheet, figure, panel, sources, places * HEIGHT_POINTS)
        self._taken += places


def place(
    sheet: Sheet,
    figure: Figure,
    panel: Panel,
    sources: Sequence[Source],
    height_points: float = HEIGHT_POINTS,
) -> None:
    rows = int(height_points // _ROW_POINTS)
    chart: Any = _chart(figure, panel, sources)
    # Tied to the cells at both corners, it keeps inside the page whatever a program makes of column widths.
    corners = AnchorMarker(row=sheet.row - 1), AnchorMarker(len(sheet.widths), row=sheet.row - 1 + rows)
    chart.anchor = TwoCellAnchor(_from=corners[0], to=corners[1])
    sheet.cells.add_chart(chart)
    for row in range(sheet.row, sheet.row + rows):
        sheet.cells.row_dimensions[row].height = _ROW_POINTS
    sheet.row += rows
    too_many = f" Excel draws only the first {_MOST_SERIES} lines." * (len(panel.lines) > _MOST_SERIES)
    sheet.paragraph(figure.note + too_many, colour=palette.GREY)


def _chart(figure: Figure, panel: Panel, sources: Sequence[Source]) -> ScatterChart:
    chart: Any = ScatterChart(scatterStyle="lineMarker", varyColors=False)
    chart.roundedCorners = False
    chart.graphical_properties = GraphicalProperties(solidFill="FFFFFF", ln=_stroke(palette.RULE, 0.75))
    quantity = panel.y_label.partition(" (")[0].lower()
    _entitle(chart, f"{figure.title}: {quantity}" if len(figure.panels) > 1 else figure.title, 12)
    for number, (line, (x, y)) in enumerate(zip(panel.lines, sources, strict=False)):
        series = Series(y, x)
        series.tx = SeriesLabel(v=clean(line.name)[:80])
        series.smooth = False
        series.graphicalProperties = GraphicalProperties(ln=_stroke(line.colour, 1.25))
        series.graphicalProperties.ln.prstDash = _DASHES[number // len(palette.LINES) % len(_DASHES)]
        series.marker.symbol = "circle" if line.dots else "none"
        if line.dots:
            series.marker.size = 6
            series.marker.spPr = GraphicalProperties(solidFill=line.colour, ln=_stroke(line.colour, 0.5))
        if len(line.x) == 1:
            series.graphicalProperties.ln = LineProperties(noFill=True)
        chart.series.append(series)
    if len(panel.lines) > 1:
        chart.legend.position, chart.legend.overlay, chart.legend.txPr = "r", False, _lettering()
    else:
        chart.legend = None
    xs = excel_x(figure, np.concatenate([line.x for line in panel.lines]))
    _axis(chart.x_axis, figure.x_label, xs, whole=figure.whole_x)
    _axis(chart.y_axis, panel.y_label, np.array(panel.y_limits))
    chart.x_axis.axPos = "b"
    drawn: ScatterChart = chart
    return drawn


def _axis(axis: Any, label: str, values: Values, *, whole: bool = False) -> None:
    # openpyxl leaves `delete` out, and Excel then hides the axis.
    axis.delete = False
    axis.crosses, axis.tickLblPos, axis.majorTickMark = "min", "low", "out"
    axis.spPr, axis.txPr = GraphicalProperties(ln=_stroke(palette.GREY, 0.75)), _lettering()
    axis.majorGridlines.spPr = GraphicalProperties(ln=_stroke(palette.RULE, 0.5))
    _entitle(axis, label, 9)
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    if high - low < 1e-9:
        low, high = (low, low + 1 / 1440) if label == CLOCK else (low - 0.5, high + 0.5)
    # Left to itself Excel starts most axes at zero, which flattens a battery's curve.
    if label == CLOCK:
        steps_s = (1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400)
        fitting = (step_s / 86400 for step_s in steps_s if step_s / 86400 >= (high - low) / 7)
        step = next(fitting, float(math.ceil((high - low) / 7)))
        axis.number_format = "mm-dd hh:mm" if high - low > 1 else "hh:mm" if step * 1440 >= 1 else "hh:mm:ss"
    else:
        decade = 10 ** math.floor(math.log10((high - low) / 8))
        step = max(next(n * decade for n in (1, 2, 5, 10) if n * decade >= (high - low) / 8), whole)
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        axis.number_format = f"0.{'0' * decimals}" if decimals else "0"
    axis.numFmt.sourceLinked = False
    axis.majorUnit = step
    axis.scaling.min = round(math.floor(low / step + 1e-6) * step, 10)
    axis.scaling.max = round(math.ceil(high / step - 1e-6) * step, 10)


def _entitle(owner: Any, text: str, size: int) -> None:
    owner.title = clean(text)
    owner.title.overlay = False
    style = CharacterProperties(
        latin=_FONT, sz=size * 100, b=size > 10, solidFill=palette.NAVY if size > 10 else palette.GREY
    )
    for paragraph in owner.title.tx.rich.p:
        paragraph.pPr = ParagraphProperties(defRPr=style)
        for part in paragraph.r:
            part.rPr = style


def _lettering() -> RichText:
    style = CharacterProperties(latin=_FONT, sz=900, solidFill=palette.GREY)
    return RichText(p=[Paragraph(pPr=ParagraphProperties(defRPr=style), endParaRPr=style)])


def _stroke(colour: str, points: float) -> LineProperties:
    return LineProperties(solidFill=colour, w=round(points * _EMU_PER_POINT))
