"""A sitting as it goes: the question in hand, the live readings, and injecting others in their place."""

import time
from functools import partial

from nicegui import ui

from sequencer.qa.record import Outcome
from sequencer.qa.tester import Answer, Question
from sequencer.station.live.overrides import INJECTABLE
from sequencer.web.pages import parts
from sequencer.web.pages.glance import Glance
from sequencer.web.pages.page import Look, Page
from sequencer.web.pages.uploading import Upload
from sequencer.web.qa_desk import Walk
from sequencer.web.watcher import Sighting
from sequencer.workflow.problems import InputError

_ANSWERS: dict[str, list[tuple[str, Outcome, Look]]] = {
    "do": [("Done", "passed", "main")],
    "judge": [("Pass", "passed", "main"), ("Fail", "failed", "danger")],
    "value": [("Enter", "passed", "main")],
}
_ALWAYS: list[tuple[str, Outcome, Look]] = [
    ("Not applicable", "not_applicable", "plain"),
    ("Later", "not_run", "plain"),
]


class SittingPanel:
    def __init__(self, page: Page, record_id: str) -> None:
        self._page, self._record_id = page, record_id
        self._asked: object = None
        self._trouble, self._told = parts.Notice(), parts.Notice()
        with parts.panel() as self._panel:
            self._panel.props["aria-label"] = "Sitting"
            with parts.line():
                self._title = parts.heading("").classes("title")
                page.button("Stop the sitting", self._stop, icon="stop", look="danger")
            self._doing, self._question = parts.soft(), parts.box("stack")
            with parts.box("stack") as self._live:
                self._glance = Glance()
                self._lay_out_injection()

    def _lay_out_injection(self) -> None:
        with ui.expansion("Inject a reading") as self._injection:
            with parts.box("fields small"):
                quantity = parts.choice("Quantity", list(INJECTABLE), "voltage")
                value, cell = parts.field("Reads as"), parts.field("Cell", hint="Empty: the whole battery")

            async def inject(is_real: bool) -> None:
                number, text = parts.typed(cell), None if is_real else parts.typed(value)
                if number and not number.isdecimal():
                    raise InputError("Give the cell as its number, from 1.")
                which = partial(
                    self._walk().sitting.inject, parts.typed(quantity), text, int(number) if number else None
                )
                ui.notify(await self._page.operate(lambda _: which()))

            with parts.line():
                self._page.button("Inject", partial(inject, False), look="danger")
                self._page.button("Use the real reading", partial(inject, True))

    def show(self) -> None:
        desk = self._page.site.desk
        last, walk = desk.walks.get(self._record_id), desk.under_way(self._record_id)
        self._trouble.show(last.trouble if last else None, "bad")
        told = "\n".join(tuple(last.told)) if last else ""
        self._told.show(self._page.site.folders.shortened(told), "warn")
        self._panel.set_visibility(walk is not None)
        if walk is None:
            return
        row = next((row for row in walk.sitting.record.rows() if row.id == walk.row_id), None)
        self._title.set_text(f"Row {row.id}" if row else "One moment…")
        self._doing.set_text(row.procedure if row else "")
        view = walk.sitting.view()
        self._live.set_visibility(view is not None)
        self._injection.set_visibility(walk.sitting.stand.takes_injection)
        if view:
            # The sitting does not look at its run while it waits for an answer; the watcher does.
            seen = (one for one in self._page.site.watcher.sightings if one.view["run"] == view["run"])
            self._glance.show(next(seen, Sighting(view, time.monotonic())))
        if (walk, asked := walk.question) != self._asked:
            self._asked = (walk, asked)
            with self._question.clear():
                if asked:
                    self._draw_question(walk, *asked)

    def _draw_question(self, walk: Walk, number: int, question: Question) -> None:
        page = self._page
        ui.label(question.text).classes("mono" if "\n" in question.text else "question")
        before = walk.refused or Answer()
        with parts.box("fields"):
            hint = f"A bare number is in {question.unit}." if question.unit else ""
            value, comment = parts.field("Value", before.value, hint), parts.field("Comment", before.comment)
            value.set_visibility(question.kind == "value")
        label = "Photos (a pass needs one)" if question.needs_photo else "Photos (if you wish)"
        upload = None if question.kind == "do" else Upload(page, label, several=True, kept=before.photos)

        async def answer(outcome: Outcome) -> None:
            given = Answer(
                outcome, parts.typed(value), parts.typed(comment), upload.paths() if upload else ()
            )
            await page.operate(lambda _: walk.answer(number, given))

        value.props("autofocus").on("keydown.enter", page.handler(partial(answer, "passed")))
        with parts.line():
            for text, outcome, look in (*_ANSWERS[question.kind], *_ALWAYS):
                page.button(text, partial(answer, outcome), look=look)

    def _walk(self) -> Walk:
        if (walk := self._page.site.desk.under_way(self._record_id)) is None:
            raise InputError("The sitting has ended.")
        return walk

    async def _stop(self) -> None:
        if await self._page.confirm(
            "Stop the sitting?", "Its run stops. The rows that are done are kept.", "Stop"
        ):
            await self._page.operate(lambda _: self._walk().cancel())
