"""Figures as PNG pictures."""

import io
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import dates, font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from reports import fonts, palette
from reports.figures import CLOCK, Figure, Panel

_MM_PER_INCH = 25.4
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
    "axes.xmargin": 0.015,
    "grid.color": f"#{palette.RULE}",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "date.epoch": "1970-01-01T00:00:00",
    "timezone": "UTC",
}


def png(figure: Figure, *, size_mm: tuple[float, float], title: str = "", stamp: str = "") -> bytes:
    """A picture that stands alone needs a `title` and a `stamp`; in a PDF, the page has them."""
    texts = [title, *(text for _, text in figure.marks), *(line.name for line in figure.panels[0].lines)]
    needed = fonts.fallbacks(fonts.printable(" ".join(texts)))
    with matplotlib.rc_context(_STYLE | {"font.family": ["DejaVu Sans", *map(_family, needed)]}):
        canvas = Canvas((size_mm[0] / _MM_PER_INCH, size_mm[1] / _MM_PER_INCH), layout="constrained")
        heights = [1 if n or figure.panels[0].from_zero else 2 for n in range(len(figure.panels))]
        stack = list(canvas.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights).flat)
        for axes, panel in zip(stack, figure.panels, strict=True):
            _draw(axes, panel, figure)
        _label_x(stack[-1], figure)
        _add_marks(stack[0], figure)
        _add_legend(canvas, stack[0], size_mm[0])
        canvas.align_ylabels()
        if title:
            stack[0].set_title(_short(title, 90 - len(stamp)), loc="left", size=11, color=f"#{palette.NAVY}")
            stack[0].set_title(stamp, loc="right", size=8, weight="bold", color=f"#{palette.RED}")
        picture = io.BytesIO()
        canvas.savefig(picture, format="png", dpi=200, metadata={"Software": "Sequencer"})
    return picture.getvalue()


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
            label=_short(line.name, 60),
        )
    for start, end in figure.gaps:
        axes.axvspan(start, end, color=f"#{palette.RED}", alpha=0.15, linewidth=1)
    axes.set_ylabel(panel.y_label.replace("Temperature", "Temp."))
    axes.set_ylim(panel.y_limits)


def _label_x(axes: Axes, figure: Figure) -> None:
    note = figure.note + " Excluded samples are shaded." * bool(figure.gaps)
    axes.set_xlabel(figure.x_label)
    if note:
        place: dict[str, Any] = {
            "xycoords": ("axes fraction", axes.xaxis.label),
            "textcoords": "offset points",
        }
        axes.annotate(note.strip(), (0.5, 0), (0, -3), ha="center", va="top", size=6.5, **place)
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


def _add_legend(canvas: Canvas, axes: Axes, width_mm: float) -> None:
    # Given by hand, because matplotlib passes over a name that starts with "_".
    lines: Sequence[Any] = [line for line in axes.get_lines() if line.get_transform() == axes.transData]
    if 1 < len(lines) <= _MOST_LEGEND_ENTRIES:
        names = [line.get_label() for line in lines]
        columns = max(1, int(width_mm / (15 + 1.6 * max(map(len, names)))))
        canvas.legend(lines, names, loc="outside lower center", ncols=columns)


def _short(text: str, most: int) -> str:
    line = " ".join(fonts.printable(text).split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


@cache
def _family(font: Path) -> str:
    font_manager.fontManager.addfont(font)
    return font_manager.get_font(font).family_name
