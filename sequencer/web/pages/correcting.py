"""Notes, exclusions and the battery's identity. The raw data stays, and each can be undone."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

from sequencer.record import corrections
from sequencer.record.reader import Correction, Run
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.units import Dimension, UnitError, parse_quantity


async def correct_point(page: Page, run: Run, time_s: float) -> None:
    page.operator()
    with parts.dialog("This point") as dialog:
        with parts.box("fields"):
            start = parts.field(
                "At", f"{min(max(time_s, 0.0), run.duration_s):.2f} s", "The nearest sample is taken."
            )
            end = parts.field("Until", hint="To exclude a range, as 1:02:10.")
        text = parts.field("Note, or the reason to exclude").props("autofocus")

        def annotate() -> Correction:
            return corrections.annotate(run.folder, _seconds(start), parts.typed(text))

        def exclude() -> Correction:
            until_s = _seconds(end) if parts.typed(end) else None
            return corrections.exclude(run.folder, _seconds(start), until_s, reason=parts.typed(text))

        with parts.line("end"):
            page.button("Cancel", dialog.close, drives=False)
            page.button("Exclude", lambda: _make(page, exclude, dialog), look="danger")
            page.button("Add the note", lambda: _make(page, annotate, dialog), look="main")
    await dialog


async def correct_identity(page: Page, run: Run) -> None:
    was = vars(run.info.label)
    with parts.dialog("The battery") as dialog:
        with parts.box("fields"):
            fields = parts.label_fields(run.info.label)

        def change() -> Correction:
            changed = {
                name: parts.typed(one) for name, one in fields.items() if parts.typed(one) != was[name]
            }
            return corrections.set_identity(run.folder, changed)

        with parts.line("end"):
            page.button("Cancel", dialog.close, drives=False)
            page.button("Save", lambda: _make(page, change, dialog), look="main")
    await dialog


def list_corrections(page: Page, run: Run) -> None:
    for made in run.corrections:
        if made.in_force:
            with parts.line():
                ui.label(str(made)).classes("title soft")
                undo = partial(corrections.undo, run.folder, made.number)
                page.button("Undo", partial(_make, page, undo, None), icon="undo")


async def _make(page: Page, correct: Callable[[], Correction], dialog: ui.dialog | None) -> None:
    ui.notify(str(await page.operate(lambda _: correct())))
    if dialog:
        dialog.close()


def _seconds(field: ui.input) -> float:
    try:
        return parse_quantity(parts.typed(field), Dimension.TIME)
    except UnitError as error:
        raise InputError(str(error), Place(field.label or "")) from None
