"""One run, live or recorded."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nicegui import ui

from reports import run_tables, wording
from reports.table import Table
from sequencer.record.reader import Run
from sequencer.web.catalogue import store_version
from sequencer.web.pages import correcting, parts, steering
from sequencer.web.pages.curves import Curves
from sequencer.web.pages.glance import Glance, state_of
from sequencer.web.pages.page import Page
from sequencer.web.pages.results import Results, download_panel, files_of
from sequencer.web.pages.step_settings import StepSettings, step_plans
from sequencer.web.watcher import Sighting
from sequencer.workflow.plan import StepPlan

_CUT_OFF = "The run was cut off, by a power cut or a crash. Check the bench before you resume it."


async def run_screen(page: Page, run_id: str) -> None:
    await page.read(lambda: page.site.folders.run(run_id))
    screen = _RunScreen(page, run_id)
    # Each change makes the browser go over the whole page, and a bench's touch screen is a small computer.
    page.every(1.0, screen.show_live)
    await screen.show_record()
    page.every(2.0, screen.show_record)


@dataclass(frozen=True)
class _Record:
    version: object
    run: Run
    steps: Table
    events: Table
    files: list[Path]
    can_resume: bool


class _RunScreen:
    def __init__(self, page: Page, run_id: str) -> None:
        self._page, self._run_id = page, run_id
        self._record: _Record | None = None
        self._recipe: object = None
        self._step_plans: dict[str, StepPlan[Any]] = {}
        self._plan_rows: dict[str, ui.element] = {}
        self._drawn: dict[str, object] = {}
        with parts.line():
            with parts.box("stack tight grow"):
                with parts.line():
                    self._title, self._pill = parts.heading("", 1), parts.Pill()
                self._about = parts.soft()
            self._buttons = steering.Buttons(page, run_id)
        self._ending = parts.Notice()
        self._prompt = steering.Prompt(page, run_id)
        with parts.panel() as self._glance_panel:
            self._glance = Glance()
        self._headlines = parts.box("stack")
        with parts.box("split"):
            with parts.box("stack"):
                self._lay_out_curves()
                with parts.panel("Cells") as self._cell_panel:
                    self._cells = parts.Grid(32).classes("live")
            with parts.box("stack"):
                with parts.panel("Workflow"):
                    self._plan = parts.box("plan")
                self._settings = StepSettings(page, "Change this step")
        with parts.panel("Events"):
            self._events = parts.Grid(10)
        with parts.panel("Steps"):
            self._steps = parts.Grid(10)
        self._details, self._downloads = parts.box("stack"), parts.box("stack")

    def _lay_out_curves(self) -> None:
        page = self._page
        with parts.panel():
            self._curves = Curves(page)
            if page.may_drive:
                self._curves.on_click(self._correct_point)
                with parts.line():
                    parts.soft("Click a point to annotate or exclude it.").classes("grow")
                    page.button("Annotate…", lambda: self._correct_point(float("inf")), icon="sticky_note_2")
                    page.button("Battery…", self._correct_identity, icon="edit")
            self._corrections = parts.box("stack")

    def show_live(self) -> None:
        if self._record is None:
            return
        sighting, info = self._page.site.sighting(self._run_id), self._record.run.info
        status = self._page.site.status(self._run_id, info.source, info.status)
        # The store is read less often, and may not yet tell how the run ended.
        if status == "interrupted" != info.status and self._drawn.get("live") is True:
            return
        step_id = sighting.view["step_id"] if sighting else None
        step = self._step_plans.get(step_id or "")
        self._pill.show(state_of(sighting) if sighting else status)
        reason = sighting.view["reason"] if sighting else info.reason or _CUT_OFF * (status == "interrupted")
        self._ending.show(parts.sentence(reason or ""), parts.ENDING_TONES.get(status, ""))
        self._buttons.show(sighting, self._record.can_resume and status != "running")
        self._prompt.show(sighting, step)
        self._settings.show(self._run_id, step)
        for row_id, row in self._plan_rows.items():
            row.classes(replace="now" * (row_id == step_id))
        if self._changed("step", step_id) and step_id in self._plan_rows:
            ui.run_javascript(f"sequencer.scrollListTo({self._plan_rows[step_id].id})")
        self._glance_panel.set_visibility(sighting is not None)
        self._cell_panel.set_visibility(bool(sighting and sighting.view["cells"]))
        if sighting:
            self._glance.show(sighting)
            self._show_cells(sighting)

    async def show_record(self) -> None:
        page, is_live = self._page, self._page.site.sighting(self._run_id) is not None
        self._record = record = await page.read(self._read)
        run, self._drawn["live"] = record.run, is_live
        battery = wording.battery_name(run)
        self._title.set_text(battery or run.info.name)
        about = (
            run.info.name * bool(battery),
            wording.battery_kind(run),
            run.info.channel and f"channel {run.info.channel}",
            f"{run.started_at:%Y-%m-%d %H:%M}",
            run.info.label.comment,
            wording.stamp([run]),
        )
        self._about.set_text(" · ".join(filter(None, about)))
        self._steps.show_table(record.steps, newest_first=is_live)
        self._events.show_table(record.events, newest_first=True)
        if self._changed("plan", run.info.plan):
            self._draw_plan(run)
        if self._changed("corrections", run.corrections):
            with self._corrections.clear():
                correcting.list_corrections(page, run)
        ended = sum(step.end is not None for step in run.steps)
        if self._changed("files", (record.files, is_live)):
            with self._downloads.clear():
                download_panel(page, run, record.files)
        self.show_live()
        await self._curves.show(run)
        # Results are drawn again at most once a minute of the run, however quickly its steps end.
        if self._changed("results", (is_live, run.corrections, ended and run.duration_s // 60 * is_live)):
            await self._draw_results(run, is_live, ended)

    async def _draw_results(self, run: Run, is_live: bool, ended: int) -> None:
        if not self._changed("ended", (is_live, run.corrections, ended)) or (is_live and not ended):
            self._headlines.set_visibility(not is_live)
            return
        results = await self._page.read(lambda: Results.of(run))
        with self._headlines.clear():
            results.draw_headlines()
        self._headlines.set_visibility(not is_live)
        with self._details.clear():
            results.draw_details()

    def _read(self) -> _Record:
        version = store_version(self._page.site.folders.run(self._run_id))
        if self._record and self._record.version == version:
            return replace(self._record, files=files_of(self._record.run))
        run = self._page.site.run(self._run_id)
        if run.info.recipe != self._recipe:
            self._recipe, self._step_plans = run.info.recipe, step_plans(self._page.site.library, run)
        steps, events = run_tables.steps(run).without(), run_tables.events(run).without("Level", "Kind")
        return _Record(version, run, steps, events, files_of(run), steering.can_resume(self._page, run))

    def _changed(self, what: str, now: object) -> bool:
        before, self._drawn[what] = self._drawn.get(what, self), now
        return before != now

    def _draw_plan(self, run: Run) -> None:
        self._plan_rows = {}
        with self._plan.clear():
            for text in run.info.plan:
                step_id = text.strip().partition(". ")[0]
                title, _, settings = text.strip().partition(": ")
                with ui.element().style(f"margin-left: {14 * step_id.count('.')}px") as row:
                    ui.label(title).style("font-weight: 500")
                    parts.soft(settings)
                self._plan_rows[step_id] = row
            if run.info.limits:
                with ui.expansion("Limits"):
                    parts.soft("\n".join(f"{key} {text}" for key, text in run.info.limits.items()))
            if not run.info.plan:
                parts.soft("An imported log has no workflow.")

    def _show_cells(self, sighting: Sighting) -> None:
        cells = sighting.view["cells"]
        rows = [
            [
                str(number),
                f"{cell['voltage_v']:.3f}",
                "–" if cell["temperature_c"] is None else f"{cell['temperature_c']:.1f}",
                "On" if cell["bypassed"] else "Off",
                parts.clock(cell["bypass_s"]),
            ]
            for number, cell in enumerate(cells, 1)
        ]
        tones = {n: "warn" for n, cell in enumerate(cells) if cell["bypassed"]}
        self._cells.show(["Cell", "V", "°C", "Bypass", "Bypass time"], rows, (1, 2, 4), tones)
        self._cells.classes(**{"add" if sighting.is_stale else "remove": "stale"})

    async def _correct_point(self, time_s: float) -> None:
        if self._record:
            await correcting.correct_point(self._page, self._record.run, time_s)

    async def _correct_identity(self) -> None:
        if self._record:
            await correcting.correct_identity(self._page, self._record.run)
