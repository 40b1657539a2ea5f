"""Another program's log, made into a run."""

from pathlib import Path

from nicegui import ui

from sequencer.record.schema import Label
from sequencer.web import jobs
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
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
            fields |= {name: parts.field(name.capitalize()) for name in vars(Label())}
            fields["battery"] = parts.field("Rating", hint="As li-ion:1:3.5Ah")
        with ui.expansion("If the file does not tell"), parts.box("fields"):
            fields |= {name: parts.field(name.capitalize(), hint=hint) for name, hint in _TEXTS.items()}
            for name, options in _CHOICES.items():
                fields[name] = parts.choice(name.capitalize(), options).props("clearable")
        trouble = parts.Notice()

        async def carry_out() -> None:
            runs = page.operator().site.folders.runs
            if upload.path is None:
                raise InputError("Choose a file first.")
            flags = {name: parts.typed(field) for name, field in fields.items()}
            try:
                made = await jobs.command(["import"], [upload.path], out=runs, no_report=True, **flags)
            except InputError as error:
                trouble.show(str(error).replace(str(upload.path), upload.path.name), "bad")
            else:
                ui.navigate.to(parts.run_link(Path(made["run"]).name))

        with parts.line("end"):
            page.button("Cancel", dialog.close, drives=False)
            page.button("Import", carry_out, look="main")
    await dialog
