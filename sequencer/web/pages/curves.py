"""A run's curves. However long the run, the browser holds an outline of it and the detail of what is in view."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from reports import figures, wording
from reports.figures import Figure, TimeScale
from sequencer.record.reader import Run
from sequencer.web.pages.page import Page
from sequencer.web.pages.plot import Plot

_POINTS, _OUTLINE_POINTS = 1500, 300


class Curves:
    def __init__(self, page: Page, title: str = "Curves") -> None:
        self._page, self._plot = page, Plot(title)
        self._plot.on_zoom(lambda start, end: page.handler(lambda: self._zoom(start, end))())
        self._run: Run | None = None
        self._window = (0.0, 1.0)
        # The axis stands still while it is zoomed, so that a growing run does not slide under the eye.
        self._span_s = 0.0
        self._drawings = 0

    async def show(self, run: Run) -> None:
        before, self._run = self._run, run
        has_grown = before is None or before.sample_count != run.sample_count
        if (has_grown and not self._is_zoomed) or before is None or before.corrections != run.corrections:
            await self._draw()

    def on_click(self, handler: Callable[[float], object]) -> None:
        """The handler is given the run's time there."""

        def clicked(x: float) -> object:
            return self._page.handler(lambda: handler(x * TimeScale.of("auto", self._span_s).seconds))()

        self._plot.on_click(clicked)

    @property
    def _is_zoomed(self) -> bool:
        return self._window[1] - self._window[0] < 1 - 1e-9

    async def _zoom(self, start: float, end: float) -> None:
        self._window = (start, end)
        await self._draw()

    async def _draw(self) -> None:
        if (run := self._run) is None:
            return
        self._drawings += 1
        drawing, span_s = self._drawings, self._span_s if self._is_zoomed else run.duration_s
        window_s = (self._window[0] * span_s, self._window[1] * span_s) if self._is_zoomed else None
        figure = await self._page.read(lambda: _figure(run, span_s, window_s))
        if figure and drawing == self._drawings:
            self._span_s = span_s
            self._plot.show(figure, (0.0, TimeScale.of("auto", span_s)(span_s)))


def _figure(run: Run, span_s: float, window_s: tuple[float, float] | None) -> Figure | None:
    curve = detail = run.curve(*(window_s or (None, span_s)), points=_POINTS)
    if window_s:
        outline = run.curve(to_s=span_s, points=_OUTLINE_POINTS)
        curve = pd.concat([outline[~outline["time_s"].between(*window_s)], detail]).sort_values("time_s")
        curve.attrs = detail.attrs
    unit = TimeScale.of("auto", span_s).seconds
    figure = figures.overview(run, curve, "s" if unit == 1 else "min" if unit == 60 else "h")
    thinning = wording.thinning(len(detail), detail.attrs["samples"])
    return figure and replace(figure, note=thinning and f"{thinning} Zoom in for all of them.")
