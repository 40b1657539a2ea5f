"""What the operator may do to a run: its buttons, and the answer to a prompt."""

from typing import Any

from nicegui import ui

from sequencer.record.reader import Run
from sequencer.web.control import resumption
from sequencer.web.pages import parts
from sequencer.web.pages.launching import confirm_and_start
from sequencer.web.pages.page import Page
from sequencer.web.pages.remedies import in_page_words
from sequencer.web.watcher import Sighting
from sequencer.workflow.plan import StepPlan
from sequencer.workflow.problems import InputError


async def steer(page: Page, run_id: str, command: str, **arguments: Any) -> None:
    said = await page.operate(lambda operator: operator.steer(run_id, command, **arguments))
    ui.notify(in_page_words(said))


class Buttons:
    def __init__(self, page: Page, run_id: str) -> None:
        self._page, self._run_id = page, run_id
        with parts.line("steering") as self._row:
            self._pause = page.button("Pause", lambda: steer(page, run_id, "pause"), icon="pause")
            self._continue = page.button(
                "Continue", lambda: steer(page, run_id, "continue"), icon="play_arrow"
            )
            self._skip = page.button("Skip step", self._ask_to_skip, icon="skip_next")
            self._stop = page.button("Stop", self._ask_to_stop, icon="stop", look="danger")
            self._resume = page.button("Resume", self._ask_to_resume, icon="replay", look="main")

    def show(self, sighting: Sighting | None, can_resume: bool) -> None:
        state = sighting.view["state"] if sighting and sighting.view["status"] == "running" else None
        is_held = state in ("paused", "waiting_to_start")
        asks = bool(sighting and sighting.view["question"])
        for button, makes_sense in (
            (self._pause, state and not is_held and not asks),
            (self._continue, is_held and not asks),
            (self._skip, state and sighting and sighting.view["step"]),
            (self._stop, state),
        ):
            self._page.allow(button, makes_sense)
            button.set_visibility(sighting is not None)
        self._resume.set_visibility(can_resume and not sighting)
        self._row.set_visibility(can_resume or sighting is not None)

    async def _ask_to_skip(self) -> None:
        step = self._step()
        if await self._page.confirm("Skip this step?", "It ends now, and the next one starts.", "Skip"):
            if self._step() != step:
                raise InputError("That step has ended meanwhile, so nothing was skipped.")
            await steer(self._page, self._run_id, "skip")

    async def _ask_to_stop(self) -> None:
        if await self._page.confirm(
            "Stop this run?", "Its outputs go off, and its data is kept.", "Stop the run"
        ):
            await steer(self._page, self._run_id, "stop")

    async def _ask_to_resume(self) -> None:
        request = await self._page.operate(lambda operator: operator.request_to_resume(self._run_id))
        await confirm_and_start(self._page, request)

    def _step(self) -> object:
        sighting = self._page.site.sighting(self._run_id)
        return sighting and sighting.view["step"]


def can_resume(page: Page, run: Run) -> bool:
    try:
        resumption(page.site, run)
    except InputError:
        return False
    return True


class Prompt:
    def __init__(self, page: Page, run_id: str) -> None:
        self._page, self._run_id = page, run_id
        self._place = parts.box("stack")
        self._shown: object = None

    def show(self, sighting: Sighting | None, step: StepPlan[Any] | None) -> None:
        question = sighting and sighting.view["question"]
        asks = getattr(step and step.settings, "asks", "value")
        shape = sighting and question and (question, sighting.view["step"], asks)
        if shape == self._shown:
            return
        self._shown = shape
        self._place.clear()
        if not question:
            return
        with self._place, parts.panel("The run asks"):
            parts.Notice(question, "warn")
            with parts.line():
                if asks == "yes_no":
                    self._page.button("Yes", lambda: self._answer("yes"), look="main")
                    self._page.button("No", lambda: self._answer("no"))
                elif asks == "confirm":
                    self._page.button("Go on", lambda: self._answer(None), look="main")
                else:
                    value = parts.field("Your answer").classes("grow")
                    value.on("keydown.enter", self._page.handler(lambda: self._answer(parts.typed(value))))
                    self._page.button("Answer", lambda: self._answer(parts.typed(value)), look="main")

    async def _answer(self, answer: str | None) -> None:
        await steer(self._page, self._run_id, "continue", answer=answer)
