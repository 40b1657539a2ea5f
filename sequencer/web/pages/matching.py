"""Grading modules and arranging them into a pack."""

from pathlib import Path
from typing import Any, get_args

from nicegui import ui

from sequencer.matching.result import Balance
from sequencer.web import jobs
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.web.pages.remedies import KEEP_OUTLIERS, in_page_words
from sequencer.web.pages.uploading import Upload
from sequencer.workflow.problems import InputError

_TEXTS = {
    "pack": "14x2 or 13s4p. Empty: only grade.",
    "min_capacity": "As 5.2 Ah",
    "max_resistance": "As 25 mΩ",
    "max_self_discharge": "As 10 mV/day",
}


async def match(page: Page, run_ids: list[str], place: ui.element) -> None:
    with parts.dialog("Match modules", wide=True) as dialog:
        parts.soft(f"Runs ticked: {len(run_ids)}. A list of serial, capacity and resistance may be added.")
        upload = Upload(page, "A list, as .csv or .xlsx")
        with parts.box("fields"):
            fields = {name: parts.field(parts.state_words(name), hint=hint) for name, hint in _TEXTS.items()}
            balance = parts.choice("Make even", get_args(Balance), "both")
        keep = ui.checkbox(KEEP_OUTLIERS)

        async def carry_out() -> None:
            folders = page.site.folders
            out, paths = await page.operate(
                lambda _: (folders.new_scratch(), list(map(folders.run, run_ids)))
            )
            paths += upload.paths()
            if not paths:
                raise InputError("There is nothing to match. Tick some runs, or add a list.")
            flags = parts.all_typed(fields)
            dialog.submit(
                await jobs.command(
                    ["match"], paths, out=out, balance=balance.value, keep_outliers=keep.value, **flags
                )
            )

        with parts.line("end"):
            page.button("Cancel", dialog.close, drives=False)
            page.button("Match", carry_out, look="main")
    if result := await dialog:
        with place.clear():
            _show(page, result)
        ui.run_javascript(f"sequencer.reveal({place.id})")


def _show(page: Page, result: dict[str, Any]) -> None:
    with parts.panel("Build sheet"):
        with parts.line():
            for path in map(Path, result["files"]):
                text = "PDF" if path.suffix == ".pdf" else "Workbook"
                parts.link_button(text, page.site.folders.link_to(path), "download").props("download")
        said = page.site.folders.shortened(result["said"].partition("\nTo print:")[0])
        ui.label(in_page_words(said)).classes("mono wide")
