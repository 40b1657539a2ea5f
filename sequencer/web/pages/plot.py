"""Draws a report's figure in the browser, with zoom and pan."""

import math
from collections.abc import Callable
from typing import Any

from nicegui import ui

from reports.figures import Figure, Line
from sequencer.web.pages import parts

# It reads on a light page and on a dark one.
_GREY, _RULE = "#7d8996", "#7d899633"
_BRIGHTER = {"000000": "8b949e", "0072B2": "1f8ad6", "7F3C8D": "a86bd1"}
_TITLE_PX, _FOOT_PX, _LEGEND_PX = 40, 92, 28
_MOVES = (
    ("zoom_in", "Zoom in", "0.5, 0"),
    ("zoom_out", "Zoom out", "2, 0"),
    ("chevron_left", "Earlier", "1, -0.5"),
    ("chevron_right", "Later", "1, 0.5"),
    ("fit_screen", "Reset the zoom", "1e12, 0"),
)


class Plot:
    def __init__(self, title: str) -> None:
        with parts.line() as head:
            parts.heading(title).style("flex: auto")
        with parts.box("live") as self._surface:
            self._chart = ui.echart({}).style("height: 120px")
        self._surface.props.update({"role": "img", "aria-label": title})
        self._note = parts.soft("Waiting for samples…")
        with head, parts.line("whole"):
            for icon, label, move in _MOVES:
                button = ui.button(icon=icon, color=None).classes("plain").props("dense")
                button.props.update({"aria-label": label, "title": label})
                button.on("click", js_handler=f"() => sequencer.zoom({self._chart.id}, {move})")

    def show(self, figure: Figure, x_range: tuple[float, float] | None = None) -> None:
        """The zoom stays as it is."""
        options, height_px = _options(figure, x_range)
        self._chart.options.clear()
        self._chart.options.update(options)
        self._chart.style(f"height: {height_px}px")
        self._chart.update()
        self._note.set_text(figure.note)

    def on_zoom(self, handler: Callable[[float, float], object]) -> None:
        """The handler is given the window's ends, as shares of the whole."""
        self._chart.on(
            "chart:datazoom",
            lambda event: handler(*map(float, event.args)),
            js_handler=f"() => emit(sequencer.window({self._chart.id}))",
            throttle=0.25,
        )

    def on_click(self, handler: Callable[[float], object]) -> None:
        script = f"(e) => {{ const x = sequencer.clickedAt({self._chart.id}, e); if (x !== null) emit(x); }}"
        self._surface.on("click", lambda event: handler(float(event.args)), js_handler=script)


def plot_panel(figure: Figure) -> None:
    with parts.panel():
        Plot(figure.title).show(figure)


def _options(figure: Figure, x_range: tuple[float, float] | None) -> tuple[dict[str, Any], int]:
    count = len(figure.panels)
    has_legend = any(len(panel.lines) > 1 for panel in figure.panels)
    heights_px = [260] if count == 1 else [190, *[110] * (count - 1)]
    top_px, text = _LEGEND_PX * has_legend, {"color": _GREY}
    grids, x_axes, y_axes, series = [], [], [], []
    for n, (panel, height_px) in enumerate(zip(figure.panels, heights_px, strict=True)):
        is_last = n == count - 1
        grids.append(
            {
                "left": 52,
                "right": 12,
                "top": top_px + _TITLE_PX,
                "height": height_px,
                "outerBoundsMode": "none",
            }
        )
        top_px += _TITLE_PX + height_px
        x_axes.append(
            {
                "gridIndex": n,
                "type": "value",
                "min": x_range[0] if x_range else "dataMin",
                "max": x_range[1] if x_range else "dataMax",
                "minInterval": int(figure.whole_x),
                "name": figure.x_label * is_last,
                "nameLocation": "middle",
                "nameGap": 26,
                "nameTextStyle": text,
                "axisLabel": text
                | {"show": is_last, "hideOverlap": True, "showMaxLabel": figure.whole_x}
                | {":formatter": "x => String(+x.toPrecision(7))", "showMinLabel": figure.whole_x},
                "axisLine": {"onZero": False, "lineStyle": text},
                "axisTick": {"show": is_last},
                "splitLine": {"lineStyle": {"color": _RULE}},
            }
        )
        y_axes.append(
            {
                "gridIndex": n,
                "type": "value",
                "scale": not panel.from_zero,
                "splitNumber": 4 if n == 0 else 3,
                "name": panel.y_label,
                "nameGap": 12,
                "nameTextStyle": text | {"align": "left", "padding": [0, 0, 0, -44]},
                "axisLabel": text,
                "axisLine": {"show": False},
                "axisTick": {"show": False},
                "splitLine": {"lineStyle": {"color": _RULE}},
            }
        )
        series += [_series(one, n, figure, bears_marks=k == 0) for k, one in enumerate(panel.lines)]
    # A curve that ends outside the window is still drawn up to its edge.
    zoom = {"xAxisIndex": list(range(count)), "filterMode": "filter" if x_range else "none"}
    return {
        "animation": False,
        "grid": grids,
        "xAxis": x_axes,
        "yAxis": y_axes,
        "series": series,
        "legend": {"show": has_legend, "type": "scroll", "top": 0, "textStyle": text, "pageTextStyle": text},
        "tooltip": {"trigger": "axis", "confine": True},
        "axisPointer": {"link": [{"xAxisIndex": "all"}]},
        "dataZoom": [
            zoom | {"type": "inside", "preventDefaultMouseMove": False},
            zoom
            | {"type": "slider", "bottom": 8, "height": 30, "left": 52, "right": 14, "brushSelect": False}
            | {"showDetail": False, "showDataShadow": False, "borderColor": _RULE, "handleSize": "120%"},
        ],
    }, top_px + _FOOT_PX


def _series(line: Line, panel: int, figure: Figure, *, bears_marks: bool) -> dict[str, Any]:
    points = [
        [round(x, 7), round(y, 5) if math.isfinite(y) else None]
        for x, y in zip(line.x.tolist(), line.y.tolist(), strict=True)
    ]
    notes = [{"xAxis": x, "name": note[:40]} for x, note in figure.marks if bears_marks]
    notes += [{"xAxis": x, "name": "excluded"} for x, _ in figure.gaps if bears_marks]
    return {
        "type": "line",
        "name": line.name,
        "xAxisIndex": panel,
        "yAxisIndex": panel,
        # A tuple, since NiceGUI would watch each pair of a list for changes.
        "data": tuple(points),
        "showSymbol": line.dots,
        "color": f"#{_BRIGHTER.get(line.colour, line.colour)}",
        "lineStyle": {"width": 1.8},
        "emphasis": {"disabled": True},
        "markLine": {
            "symbol": "none",
            "silent": True,
            "lineStyle": {"color": _GREY},
            "label": {"show": panel == 0, "formatter": "{b}", "color": _GREY, "position": "insideEndTop"},
            "data": notes,
        },
        "markArea": {
            "silent": True,
            "itemStyle": {"color": _RULE},
            "data": [[{"xAxis": start}, {"xAxis": end}] for start, end in figure.gaps if bears_marks],
        },
    }
