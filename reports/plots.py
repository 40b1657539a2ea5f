"""Figures as pictures."""

import io
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import dates, font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas
from PIL import Image, PngImagePlugin

from reports import fonts, palette
from reports.figures import CLOCK, Figure, Panel

_MM_PER_INCH, _DOTS_PER_INCH = 25.4, 200
# The margins are worked out from these, since matplotlib's own layout takes longer than the drawing.
_TITLE_MM, _EDGE_MM, _BETWEEN_MM = 6.0, 2.5, 4.5
_TICK_MM, _DIGIT_MM, _LABEL_MM, _NOTE_MM, _LEGEND_ROW_MM = 3.5, 1.8, 4.0, 3.5, 4.2
_DASHES = ("-", "--", ":", "-.")
_MOST_LEGEND_ENTRIES = 48
_STYLE: dict[Any, Any] = {
    # Or a dollar sign in a name would start a formula.
    "text.parse_math": False,
    "font.size": 8,
    "text.color": f"#{palette.INK}",
    "axes.grid": True,
    "axes.edgecolor": f"#{palette.GREY}",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.titley": 1.0,
    "axes.xmargin": 0.015,
    "grid.color": f"#{palette.RULE}",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "date.epoch": "1970-01-01T00:00:00",
    "timezone": "UTC",
}


def picture(figure: Figure, size_mm: tuple[float, float], *, title: str = "", stamp: str = "") -> Image.Image:
    """One that stands alone needs a `title` and a `stamp`; in a PDF, the page has them.

    A legend that would take over a third of the height makes the picture taller.
    """
    names = [_short(line.name, 60) for line in figure.panels[0].lines]
    needed = fonts.fallbacks(fonts.printable(" ".join([title, *(text for _, text in figure.marks), *names])))
    note = (figure.note + " Excluded samples are shaded." * bool(figure.gaps)).strip()
    width_mm, height_mm = size_mm
    # The letters of Chinese, Japanese and Korean are twice as wide.
    longest = max(sum(1 + (letter >= "\u2e80") for letter in name) for name in names)
    columns = max(1, int(width_mm / (15 + 1.6 * longest)))
    has_legend = 1 < len(names) <= _MOST_LEGEND_ENTRIES
    legend_mm = (_LEGEND_ROW_MM * math.ceil(len(names) / columns) + 1.5) * has_legend
    height_mm += max(0.0, legend_mm - height_mm / 3)
    with matplotlib.rc_context(_STYLE | {"font.family": ["DejaVu Sans", *map(_family, needed)]}):
        canvas = Canvas((width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH), _DOTS_PER_INCH)
        heights = [1 if n or figure.panels[0].from_zero else 2 for n in range(len(figure.panels))]
        stack = list(canvas.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights).flat)
        for axes, panel in zip(stack, figure.panels, strict=True):
            _draw(axes, panel, figure)
        if has_legend:
            # Named by hand, because matplotlib passes over a name that starts with "_".
            canvas.legend(stack[0].get_lines(), names, loc="lower center", ncols=columns)
        _label_x(stack[-1], figure)
        _add_marks(stack[0], figure)
        if title:
            stack[0].set_title(_short(title, 90 - len(stamp)), loc="left", size=11, color=f"#{palette.NAVY}")
            # matplotlib complains of each fallback font that has no bold face.
            bold: dict[str, Any] = {"family": "DejaVu Sans", "weight": "bold"}
            stack[0].set_title(stamp, loc="right", size=8, color=f"#{palette.RED}", **bold)
        if note:
            canvas.text(0.5, (legend_mm + 1.5) / height_mm, note, ha="center", size=6.5)
        _set_margins(canvas, stack, _TITLE_MM * bool(title), legend_mm + _NOTE_MM * bool(note))
        painter: Any = FigureCanvasAgg(canvas)
        pixels, size = painter.print_to_buffer()
    return Image.frombuffer("RGBA", size, pixels).convert("RGB")


def png(image: Image.Image) -> bytes:
    content, about = io.BytesIO(), PngImagePlugin.PngInfo()
    about.add_text("Software", "Sequencer")
    image.save(content, "png", dpi=(_DOTS_PER_INCH,) * 2, pnginfo=about, compress_level=3)
    return content.getvalue()


def _set_margins(canvas: Canvas, stack: Sequence[Axes], above_mm: float, below_mm: float) -> None:
    """Leaves room for the axes' own figures and labels, and that much more above and below."""
    width_mm, height_mm = canvas.get_size_inches() * _MM_PER_INCH
    x_ticks_mm = _TICK_MM + _LABEL_MM - 1
    top_mm, bottom_mm = above_mm + _EDGE_MM, below_mm + x_ticks_mm + _LABEL_MM + 0.5
    panel_mm = (height_mm - top_mm - bottom_mm - _BETWEEN_MM * (len(stack) - 1)) / len(stack)
    canvas.subplots_adjust(
        top=1 - top_mm / height_mm, bottom=bottom_mm / height_mm, hspace=_BETWEEN_MM / panel_mm
    )
    # Which figures an axis shows depends on its length, so the heights come first.
    ticks = (axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks())) for axes in stack)
    y_ticks_mm = _TICK_MM + _DIGIT_MM * max(len(text) for texts in ticks for text in texts)
    left_mm, right_mm = y_ticks_mm + _LABEL_MM + 0.5, 2 * _EDGE_MM
    canvas.subplots_adjust(left=left_mm / width_mm, right=1 - right_mm / width_mm)
    for axes in stack:
        box = axes.get_position()
        axes.yaxis.set_label_coords(-y_ticks_mm / (box.width * width_mm), 0.5)
        axes.xaxis.set_label_coords(0.5, -x_ticks_mm / (box.height * height_mm))


def _draw(axes: Axes, panel: Panel, figure: Figure) -> None:
    for number, line in enumerate(panel.lines):
        axes.plot(
            line.x,
            line.y,
            color=f"#{line.colour}",
            linestyle=_DASHES[number // len(palette.LINES) % len(_DASHES)] if len(line.x) > 1 else "",
            linewidth=1.1,
            marker="o" if line.dots else "",
            markersize=4,
        )
    for start, end in figure.gaps:
        axes.axvspan(start, end, color=f"#{palette.RED}", alpha=0.15, linewidth=1)
    axes.set_ylabel(panel.y_label.replace("Temperature", "Temp."))
    axes.set_ylim(panel.y_limits)


def _label_x(axes: Axes, figure: Figure) -> None:
    axes.set_xlabel(figure.x_label)
    if figure.whole_x:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    if figure.x_label == CLOCK:
        calendar: Any = dates
        locator = calendar.AutoDateLocator()
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))


def _add_marks(axes: Axes, figure: Figure) -> None:
    left, right = axes.get_xlim()
    for number, (x, text) in enumerate(sorted(figure.marks)):
        on_left = x > (left + right) / 2
        axes.axvline(x, color=f"#{palette.GREY}", linewidth=0.7, linestyle="--")
        axes.annotate(
            _short(text, 50),
            (x, 0.98 - 0.09 * (number % 8)),
            (-3 if on_left else 3, 0),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            ha="right" if on_left else "left",
            va="top",
            size=7,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        )


def _short(text: str, most: int) -> str:
    line = " ".join(fonts.printable(text).split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


@cache
def _family(font: Path) -> str:
    font_manager.fontManager.addfont(font)
    return font_manager.get_font(font).family_name
