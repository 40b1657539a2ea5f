"""The recorded runs: search them, and choose some to overlay, list or match."""

from typing import Any

from nicegui import ui

from reports.mode_tables import milliohms
from reports.table import shown
from sequencer.web.catalogue import Entry
from sequencer.web.pages import comparing, importing, matching, parts
from sequencer.web.pages.page import Page

_COLUMNS = (
    parts.column("what", "Run", prose=True),
    parts.column("started", "Started"),
    parts.column("status", "Status"),
    parts.column("capacity", "Discharged (Ah)", figure=True),
    parts.column("resistance", "IR (mΩ)", figure=True),
    parts.column("duration", "Time", figure=True),
    parts.column("marks", "Remarks"),
)
_BY_NUMBER = "(a, b) => (parseFloat(a) || 0) - (parseFloat(b) || 0)"
_LINKED_CELL = """
<q-td :props="props"><a :href="props.row.link">{{ props.value }}<div class="soft">{{ props.row.more }}</div></a></q-td>
"""


async def history_screen(page: Page) -> None:
    with parts.line():
        parts.heading("History", 1).classes("title")
        page.button("Import a log…", lambda: importing.import_log(page), icon="upload_file")
    with parts.panel():
        search = parts.field("Search", hint="Serial, brand, workflow, date or status").props(
            "clearable debounce=250"
        )
        columns = [
            column | {"sortable": True} | ({":sort": _BY_NUMBER} if column["align"] == "right" else {})
            for column in _COLUMNS
        ]
        table = ui.table(columns=columns, rows=[], selection="multiple", pagination=15)
        table.props('flat no-data-label="No runs to show." :table-row-class-fn="row => row.tone"')
        table.add_slot("body-cell-what", _LINKED_CELL)

        def chosen() -> list[str]:
            return [str(row["id"]) for row in table.selected]

        with parts.line():
            several = [
                page.button(
                    "Overlay",
                    lambda: comparing.overlay(page, chosen(), below),
                    icon="stacked_line_chart",
                    drives=False,
                ),
                page.button(
                    "Resistance list",
                    lambda: comparing.resistance_list(page, chosen(), below),
                    icon="list_alt",
                    drives=False,
                ),
            ]
            page.button("Match…", lambda: matching.match(page, chosen(), below), icon="grid_view")
            parts.soft("Tick the runs to use.")
    below = parts.box("stack")

    def enable() -> None:
        for button in several:
            button.set_enabled(bool(table.selected))

    async def find() -> None:
        query = parts.typed(search)
        entries = await page.read(lambda: page.site.history(query))
        if query == parts.typed(search):
            table.update_rows(list(map(_row, entries)), clear_selection=False)

    table.on_select(enable)
    search.on_value_change(page.handler(find))
    enable()
    await find()


def _row(entry: Entry) -> dict[str, Any]:
    return {
        "id": entry.id,
        "link": parts.run_link(entry.id),
        "what": entry.battery or entry.name,
        "more": entry.name * bool(entry.battery),
        "started": f"{entry.started_at:%Y-%m-%d %H:%M}",
        "status": parts.state_words(entry.status),
        "tone": parts.ENDING_TONES.get(entry.status, ""),
        "capacity": shown(entry.capacity_ah, "0.000"),
        "resistance": shown(milliohms(entry.resistance_ohm), "0.00"),
        "duration": parts.clock(entry.duration_s),
        "marks": ", ".join(entry.marks),
    }
