"""Another program's log, made into a run."""

from pathlib import Path

from nicegui import ui

from sequencer.web import jobs
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.web.pages.remedies import RATING
from sequencer.web.pages.uploading import Upload
from sequencer.workflow.problems import InputError

_CHOICES = {
    "sign": ("charge-positive", "discharge-positive", "unsigned"),
    "decimal": ("point", "comma"),
    "dates": ("dmy", "mdy"),
}
_TEXTS = {
    "columns": "As -,time,voltage,current",
    "sheet": "Of a workbook",
    "interval": "If it has no time column",
}


async def import_log(page: Page) -> None:
    with parts.dialog("Import a log", wide=True) as dialog:
        upload = Upload(page, "A log, as text or .xlsx")
        fields: dict[str, ui.input | ui.select] = {}
        with parts.box("fields"):
            fields |= parts.label_fields()
            fields["battery"] = parts.field(RATING, hint="As li-ion:1:3.5Ah")
        with ui.expansion("If the file does not tell") as hints, parts.box("fields"):
            fields |= {name: parts.field(name.capitalize(), hint=hint) for name, hint in _TEXTS.items()}
            for name, options in _CHOICES.items():
                fields[name] = parts.choice(name.capitalize(), options).props("clearable")
        trouble = parts.Notice()

        async def carry_out() -> None:
            runs = page.operator().site.folders.runs
            path, flags = upload.path(), parts.all_typed(fields)
            try:
                made = await jobs.command(["import"], [path], out=runs, no_report=True, **flags)
            except InputError as error:
                trouble.show(page.site.folders.shortened(str(error)), "bad")
                hints.open()
            else:
                ui.navigate.to(parts.run_link(Path(made["run"]).name))

        with parts.line("end"):
            page.button("Cancel", dialog.close, drives=False)
            page.button("Import", carry_out, look="main")
    await dialog
