"""The workflow editor, with `check` as you type and a simulation at a press."""

from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any
from urllib.parse import urlencode

from nicegui import ui

from reports import run_tables
from sequencer.record.reader import Run
from sequencer.station.bench import Bench
from sequencer.station.senses import build_rig
from sequencer.web import jobs
from sequencer.web.pages import parts
from sequencer.web.pages.curves import Curves
from sequencer.web.pages.page import Page
from sequencer.web.pages.results import Results
from sequencer.workflow.outline import outline
from sequencer.workflow.problems import InputError, Problem
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.rig import Rig

_NEW = """\
name: Capacity test
battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}

params:
  current: {default: 0.2 C, min: 0.1 C, max: 1 C}

steps:
  - type: discharge
    current: $current
    min_voltage: 1.0 V/cell
    timeout: 12 h
  - {type: wait, timeout: 10 min}
"""
_NO_BENCH = ""
_MOST_PROBLEMS = 30
_MOST_BYTES = 500_000


async def author_screen(page: Page, workflow: str) -> None:
    library = page.site.library

    def read() -> tuple[list[str], str, Bench | None]:
        return library.names(), library.recipe(workflow).text if workflow else _NEW, page.site.bench_if_any()

    screen = _AuthorScreen(page, workflow, *await page.read(read))
    await screen.check_if_changed()
    page.every(0.4, screen.check_if_changed)


class _AuthorScreen:
    def __init__(self, page: Page, name: str, names: list[str], text: str, bench: Bench | None) -> None:
        self._page, self._library, self._bench = page, page.site.library, bench
        self._name, self._saved = name, text
        self._checked: tuple[str, str] | None = None
        with parts.line():
            self._title = parts.heading("", 1).classes("grow")
            with parts.line("whole").style("flex: 0 1 440px"):
                self._opener = parts.choice("Open", names).props("dense").style("flex: 1")
                self._opener.on_value_change(page.handler(self._open))
                parts.link_button("New", "/author", "add")
                page.button("Save…", self._save, icon="save")
        with parts.box("split").style("--left: 3fr; --right: 2fr"):
            self._editor = ui.codemirror(text, language="YAML", indent="  ", line_wrapping=True)
            with parts.panel("Check").classes("beside-editor"):
                channels = {name: f"Channel {name}" for name in (bench.channels if bench else ())}
                with parts.box("fields small"):
                    self._against = parts.choice("Against", {_NO_BENCH: "No bench"} | channels, _NO_BENCH)
                    self._soc = parts.field("Simulate from", "50").props('suffix="% full" inputmode=decimal')
                with parts.line():
                    self._simulate = page.button("Simulate", self._try_it, icon="insights", look="main")
                    self._start = parts.link_button("Start it", "/start", "play_arrow")
                self._problems, self._outline = parts.box("stack"), ui.label().classes("mono")
        self._trial = parts.box("stack")
        ui.on("scheme", lambda event: self._editor.set_theme("githubDark" if event.args else "githubLight"))
        ui.timer(0, lambda: ui.run_javascript("sequencer.tellScheme()"), once=True)

    async def check_if_changed(self) -> None:
        text, channel = asked = self._editor.value, parts.typed(self._against)
        if asked != self._checked:
            self._checked = asked
            problems, plan = await self._page.read(lambda: self._check(text, channel))
            if text == self._editor.value:
                self._show(text, problems, plan)
            else:
                self._checked = None

    def _check(self, text: str, channel: str) -> tuple[tuple[Problem, ...], str]:
        bench = self._bench
        try:
            rig = build_rig(bench, bench.channel(channel), "check") if bench and channel else Rig()
            plan = self._library.plan(self._draft(text), rig)
        except InputError as error:
            return error.problems, ""
        return plan.warnings, outline(plan)

    def _draft(self, text: str) -> Recipe:
        if len(text) > _MOST_BYTES:
            raise InputError("This is too long for the editor. Put a long profile in a file of its own.")
        return self._library.draft(text)

    def _show(self, text: str, problems: tuple[Problem, ...], plan: str) -> None:
        is_saved = text == self._saved
        self._title.set_text((self._name or "New workflow") + " (not saved)" * (not is_saved))
        ui.run_javascript(f"sequencer.unsaved = {int(not is_saved)}")
        self._page.allow(self._simulate, plan)
        self._page.allow(self._start, plan and is_saved and self._name and self._bench)
        self._start.props["href"] = f"/start?{urlencode({'workflow': self._name})}"
        self._outline.set_text(plan)
        line_ends = [end - 1 for end in accumulate(len(line) + 1 for line in text.split("\n"))]
        marks: list[dict[str, Any]] = []
        with self._problems.clear():
            if not problems:
                parts.Notice("No problems.", "good")
            for problem in sorted(problems, key=lambda problem: problem.severity)[:_MOST_PROBLEMS]:
                tone: parts.Tone = "bad" if problem.severity == "error" else "warn"
                place, is_ours = (
                    problem.place,
                    problem.place and problem.place.source == self._draft("").source,
                )
                words = str(replace(problem, place=None if is_ours else place, severity="error"))
                if not (place and is_ours and place.line):
                    parts.Notice(words, tone)
                    continue
                line = min(place.line, len(line_ends))
                parts.Notice(f"Line {line}: {words}", tone).on(
                    "click", partial(self._editor.reveal_line, line)
                )
                marks += [
                    {"kind": "line", "line": line, "class": f"line-{problem.severity}"},
                    {"kind": "widget", "position": line_ends[line - 1], "text": words}
                    | {"class": f"said {problem.severity}"},
                ]
        self._editor.decorations = marks

    def _open(self) -> None:
        """The browser asks before it leaves changes that are not saved."""
        if name := parts.typed(self._opener):
            self._opener.value = None
            ui.navigate.to(f"/author?{urlencode({'workflow': name})}")

    async def _save(self) -> None:
        taken = [name for name in await self._page.read(self._library.own_names) if name != self._name]
        if name := await self._page.ask_name("Save the workflow", self._name, taken):
            text = self._draft(self._editor.value).text
            self._name = await self._page.operate(lambda _: self._library.save(name, text))
            self._saved, self._checked = text, None
            self._opener.set_options(await self._page.read(self._library.names))
            ui.navigate.history.replace(f"/author?{urlencode({'workflow': self._name})}")
            ui.notify(f'Saved as "{self._name}".')

    async def _try_it(self) -> None:
        page, draft = self._page, self._draft(self._editor.value)
        percent = parts.typed(self._soc).replace(",", ".")
        if not (percent.replace(".", "", 1).isdecimal() and float(percent) <= 100):
            raise InputError("Give a percentage from 0 to 100 to simulate from.")
        plan = await page.operate(lambda _: self._library.plan(draft, Rig(use="simulate")))
        folder = await jobs.simulate(page.site.folders, plan.recipe, float(percent) / 100)
        run = await page.read(lambda: Run(folder))
        results = await page.read(lambda: Results.of(run))
        with self._trial.clear():
            ending = f"Simulated run {run.info.status}{f': {run.info.reason}' if run.info.reason else '.'}"
            tone: parts.Tone = "good" if run.info.status == "completed" else "bad"
            parts.Notice(f"{ending} The figures come from a model, not from a battery.", tone)
            results.draw_headlines()
            with parts.panel():
                curves = Curves(page, "Simulated curves")
            with parts.panel("Steps"):
                parts.Grid().show_table(run_tables.steps(run).without())
            results.draw_details()
        await curves.show(run)
        ui.run_javascript(f"sequencer.reveal({self._trial.id})")
