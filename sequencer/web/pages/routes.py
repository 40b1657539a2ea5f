"""The address of each screen."""

from collections.abc import Awaitable, Callable

from fastapi import Request
from nicegui import ui

from sequencer.web.access.gate import visitor_of
from sequencer.web.pages import parts
from sequencer.web.pages.author import author_screen
from sequencer.web.pages.frame import frame
from sequencer.web.pages.front_panel import front_panel
from sequencer.web.pages.history import history_screen
from sequencer.web.pages.instruments import instruments_screen
from sequencer.web.pages.overview import overview
from sequencer.web.pages.page import Page
from sequencer.web.pages.qa import qa_screen
from sequencer.web.pages.qa_record import record_screen
from sequencer.web.pages.run import run_screen
from sequencer.web.pages.start import start_screen
from sequencer.web.site import Site
from sequencer.workflow.problems import InputError

# The first look at a week's run reads all of it.
_BUILT_WITHIN_S = 120.0


def add_pages(site: Site) -> None:
    def screen(path: str, title: str, build: Callable[..., Awaitable[None]], *query: str) -> None:
        @ui.page(path, response_timeout=_BUILT_WITHIN_S)
        async def show(request: Request) -> None:
            page = Page(site, visitor_of(request))
            given = {name: request.query_params.get(name, "") for name in query}
            with frame(page, title):
                try:
                    await build(page, **request.path_params, **given)
                except InputError as error:
                    parts.Notice(str(error), "bad")

    screen("/", "Overview", overview)
    screen("/runs/{run_id}", "Run", run_screen)
    screen("/start", "Start", start_screen, "workflow", "channel")
    screen("/author", "Author", author_screen, "workflow")
    screen("/history", "History", history_screen)
    screen("/instruments", "Instruments", instruments_screen)
    screen("/instruments/panel", "Instruments", front_panel, "name")
    screen("/qa", "QA", qa_screen)
    screen("/qa/{record_id}", "QA", record_screen)
