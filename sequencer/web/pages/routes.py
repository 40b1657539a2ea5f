"""The address of each screen. Its code is loaded at the first visit, since plots and reports take seconds to import."""

import asyncio
from pkgutil import resolve_name

from fastapi import Request
from nicegui import ui

from sequencer.web.access.gate import visitor_of
from sequencer.web.pages import parts
from sequencer.web.pages.frame import frame
from sequencer.web.pages.page import Page, internal_error
from sequencer.web.site import Site
from sequencer.workflow.problems import InputError

# NiceGUI's own 3 s are too few for a small computer that is busy.
_BUILT_WITHIN_S = 120.0


def add_pages(site: Site) -> None:
    loading = asyncio.Lock()

    def screen(path: str, title: str, builder: str, *query: str) -> None:
        @ui.page(path, response_timeout=_BUILT_WITHIN_S)
        async def show(request: Request) -> None:
            page = Page(site, visitor_of(request))
            given = {name: request.query_params.get(name, "") for name in query}
            with frame(page, title):
                try:
                    # The frame goes out at the first wait, so "Stop everything" works meanwhile.
                    async with loading:
                        build = await asyncio.to_thread(resolve_name, f"{__package__}.{builder}")
                    await build(page, **request.path_params, **given)
                except InputError as error:
                    parts.Notice(str(error), "bad")
                except Exception as error:
                    parts.Notice(internal_error(error), "bad")
                    raise

    screen("/", "Overview", "overview:overview_screen")
    screen("/runs/{run_id}", "Run", "run:run_screen")
    screen("/start", "Start", "start:start_screen", "workflow", "channel")
    screen("/author", "Author", "author:author_screen", "workflow")
    screen("/history", "History", "history:history_screen")
    screen("/instruments", "Instruments", "instruments:instruments_screen")
    screen("/instruments/panel", "Instruments", "front_panel:front_panel_screen", "name")
    screen("/qa", "QA", "qa:qa_screen")
    screen("/qa/{record_id}", "QA", "qa_record:record_screen")
