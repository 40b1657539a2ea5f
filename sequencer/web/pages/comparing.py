"""Several runs side by side: their curves overlaid, or their resistances listed."""

from functools import partial

from nicegui import ui

from reports import comparison, mode_tables
from reports.figures import Figure
from reports.table import Table
from sequencer.web import jobs
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.web.pages.plot import Plot
from sequencer.workflow.problems import InputError


async def overlay(page: Page, run_ids: list[str], place: ui.element) -> None:
    with place.clear(), parts.panel("Overlay"):
        with parts.box("fields"):
            legs = parts.choice("Curves", {"discharges": "Discharges", "charges": "Charges"}, "discharges")
            against = parts.choice("Against", {"ah": "Charge", "time": "Time"}, "ah")
        body = parts.box("stack")

    def read() -> tuple[Figure | None, Table]:
        entries = comparison.choose(list(map(page.site.run, run_ids)), charges=legs.value == "charges")
        return comparison.overlay(entries, "auto" if against.value == "time" else None), comparison.table(
            entries
        )

    async def draw() -> None:
        body.clear()
        figure, table = await page.read(read)
        with body.clear():
            if figure:
                Plot(figure.title).show(figure)
            parts.Grid().show_table(table)
            _downloads(page, "compare", run_ids, against=against.value, charge=legs.value == "charges")
        ui.run_javascript(f"sequencer.reveal({place.id})")

    for control in (legs, against):
        control.on_value_change(page.handler(draw))
    await draw()


async def resistance_list(page: Page, run_ids: list[str], place: ui.element) -> None:
    def read() -> Table:
        runs = list(map(page.site.run, run_ids))
        if not any(map(mode_tables.pulse_tests, runs)):
            raise InputError("None of these runs measured a resistance. Tick runs that have an ir step.")
        return mode_tables.resistance_list(runs)

    table = await page.read(read)
    with place.clear(), parts.panel(table.title):
        parts.Grid(50).show_table(table.without())
        _downloads(page, "report", run_ids, kind="resistance")
    ui.run_javascript(f"sequencer.reveal({place.id})")


def _downloads(page: Page, word: str, run_ids: list[str], **flags: object) -> None:
    async def download(file_format: str) -> None:
        folders = await page.read(lambda: list(map(page.site.folders.run, run_ids)))
        page.download(await jobs.make_file(page.site.folders, word, folders, format=file_format, **flags))

    with parts.line():
        for text, file_format in (("Workbook", "xlsx"), ("PDF", "pdf")):
            page.button(text, partial(download, file_format), icon="download", drives=False)
