"""The QA records, and beginning a new one."""

from nicegui import ui

from sequencer.qa import sheet
from sequencer.qa.folder import new_record
from sequencer.qa.printing import print_blank
from sequencer.qa.procedure import Procedure
from sequencer.qa.procedure_reading import load_procedure
from sequencer.record.schema import Label
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.web.pages.remedies import RATING

_MOST_LISTED = 100


async def qa_screen(page: Page) -> None:
    desk = page.site.desk
    parts.heading("QA", 1)
    records = await page.read(desk.records)
    with parts.box("split even"):
        await _new_record_panel(page)
        with parts.panel("Records"):
            for record_id, record in list(records.items())[:_MOST_LISTED]:
                with parts.line():
                    with ui.link(target=parts.record_link(record_id)).classes("title entry"):
                        ui.label(" · ".join(filter(None, (record.subject.serial, record.title))))
                        made = record.created_at[:16].replace("T", " ")
                        parts.soft(f"{made}, revision {record.revision}. {sheet.tally(record)}.")
                    parts.Pill("under_way" if desk.under_way(record_id) else record.verdict())
            if not records:
                parts.soft("There are none yet.")


async def _new_record_panel(page: Page) -> None:
    folders, paths = page.site.folders, await page.read(page.site.desk.procedures)
    fields: dict[str, ui.input] = {}
    with parts.panel("New record"):
        chosen = parts.choice("Procedure", list(paths), next(iter(paths)))
        about = parts.soft()
        with parts.box("fields"):
            label = parts.label_fields()
        with ui.expansion("Parameters"):
            params = parts.box("fields")
        buttons = parts.line()

    def procedure() -> Procedure:
        values = parts.all_typed(fields)
        battery = values.pop("", None)
        return load_procedure(str(paths[parts.typed(chosen)]), values, battery)

    async def choose() -> None:
        fields.clear()
        params.clear()
        about.set_text("")
        found = await page.read(procedure)
        about.set_text(f"{found.title}. {found.description}")
        with params.clear():
            fields[""] = parts.field(RATING, hint=f"In place of {found.battery or 'the workflows’ own'}")
            fields.update(
                {name: parts.field(parts.state_words(name), text) for name, text in found.params.items()}
            )

    async def begin() -> None:
        subject = Label(**parts.all_typed(label))
        folder = await page.operate(lambda _: new_record(procedure(), folders.runs, subject))
        ui.navigate.to(parts.record_link(folder.name))

    async def blank() -> None:
        page.download((await page.read(lambda: print_blank(procedure(), folders.new_scratch())))[-1])

    with buttons:
        page.button("Begin the record", begin, icon="add", look="main")
        page.button("Blank sheet", blank, icon="download", drives=False)
    chosen.on_value_change(page.handler(choose))
    await page.handler(choose)()
