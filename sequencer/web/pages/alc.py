"""What an ALC charger keeps: its battery database, its settings and its logger."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from nicegui import ui

from devices.alc.backup import Restored
from sequencer.record.schema import Label
from sequencer.station.bench import Bench, Device
from sequencer.station.panel import alc
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.web.pages.uploading import Upload
from sequencer.web.state_file import write_whole
from sequencer.workflow.document import read_yaml

T = TypeVar("T")

_SLOT_KEYS = (
    *("name", "chemistry", "cells", "capacity_mah", "charge_ma", "discharge_ma"),
    *("pause_s", "activator", "charge_limit_percent"),
)
_UNITS = {"mah": "mAh", "ma": "mA", "mv": "mV", "s": "s", "min": "min", "percent": "%"}


class AlcMemory:
    def __init__(self, page: Page, bench: Bench, device: Device) -> None:
        self._page, self._bench, self._device = page, bench, device
        with parts.panel("The charger's memory"):
            parts.soft("All its channels share it. It cannot be reached while a run uses any of them.")
            with parts.line():
                page.button("Read it", self._read, icon="refresh", look="main")
                page.button("Back up", self._back_up, icon="download")
                page.button("Restore…", self._restore, icon="upload_file")
            self._said = parts.Notice()
        self._tables = parts.box("stack")

    async def _ask(self, work: Callable[[alc.Alc], T]) -> T:
        def reach() -> T:
            with alc.reach(self._bench, self._device) as charger:
                return work(charger)

        return await self._page.operate(lambda _: reach())

    async def _read(self) -> None:
        held, jobs = await self._ask(lambda charger: (charger.backup(), charger.jobs()))
        slots = {str(one["slot"]): one for one in held["database"]}
        with self._tables.clear():
            self._table("Database", "Slot", slots, _SLOT_KEYS)
            keys = tuple(dict.fromkeys(key for values in held["settings"].values() for key in values))
            self._table("Settings", "Chemistry", held["settings"], keys)
            with parts.panel("Logger"):
                for job in jobs:
                    with parts.line():
                        about = (job["program"], job["chemistry"], parts.clock(job["duration_s"]))
                        ui.label(f"Job {job['job']}: {', '.join(filter(None, about))}").classes("title")
                        self._page.button("Import as a run", partial(self._import, job["job"]))
                if not jobs:
                    parts.soft("This channel's logger is empty.")

    def _table(
        self, title: str, noun: str, entries: Mapping[str, Mapping[str, Any]], keys: tuple[str, ...]
    ) -> None:
        with parts.panel(title):
            filled = {what: values for what, values in entries.items() if not values.get("empty")}
            rows = [[what, *(_text(values.get(key)) for key in keys)] for what, values in filled.items()]
            if rows:
                parts.Grid(10).show([noun, *map(_heading, keys)], rows)
            if empty := len(entries) - len(filled):
                parts.soft(f"{empty} of its {len(entries)} slots are empty.")
            with parts.line():
                which = (
                    parts.choice(noun, list(entries), next(iter(entries), None))
                    .props("dense")
                    .style("width: 160px")
                )
                self._page.button(
                    "Edit…", lambda: self._edit(noun, which.value, entries[which.value]), icon="edit"
                )

    async def _edit(self, noun: str, what: str, values: Mapping[str, Any]) -> None:
        is_slot = what.isdecimal()
        was = {key: _text(values.get(key)) for key in (_SLOT_KEYS if is_slot else values)}
        with parts.dialog(f"{noun} {what}", wide=True) as dialog:
            with parts.box("fields"):
                fields = {key: parts.field(_heading(key), text) for key, text in was.items()}

            async def write(changes: dict[str, str]) -> None:
                if changes:
                    self._report(await self._ask(lambda charger: charger.edit(what, changes)))
                    await self._read()
                dialog.close()

            async def empty() -> None:
                if await self._page.confirm(
                    f"Empty slot {what}?", "The charger forgets this entry.", "Empty it"
                ):
                    await write({"empty": "true"})

            def changed() -> dict[str, str]:
                return {key: parts.typed(one) for key, one in fields.items() if parts.typed(one) != was[key]}

            with parts.line("end"):
                self._page.button("Cancel", dialog.close, drives=False)
                if is_slot and not values.get("empty"):
                    self._page.button("Empty the slot", empty, look="danger")
                self._page.button("Write to the charger", lambda: write(changed()), look="main")

    async def _back_up(self) -> None:
        text = alc.backup_text(await self._ask(lambda charger: charger.backup()))

        def store() -> Path:
            write_whole(path := self._page.site.folders.new_scratch() / "alc-backup.yaml", text)
            return path

        self._page.download(await self._page.read(store))

    async def _restore(self) -> None:
        with parts.dialog("Restore a backup") as dialog:
            parts.soft("What differs is written over. What the file leaves out stays as it is.")
            upload = Upload(self._page, "A backup, as .yaml")

            async def restore() -> None:
                path = upload.path()
                self._report(await self._ask(lambda charger: charger.restore(read_yaml(path), path.name)))
                dialog.close()
                await self._read()

            with parts.line("end"):
                self._page.button("Cancel", dialog.close, drives=False)
                self._page.button("Write to the charger", restore, look="danger")

    async def _import(self, number: int) -> None:
        folder = await self._ask(
            lambda charger: charger.download(number, self._page.site.folders.runs, Label())
        )
        ui.navigate.to(parts.run_link(folder.name))

    def _report(self, done: Restored) -> None:
        written = f"Written: {', '.join(done.written)}." if done.written else "Nothing differed."
        self._said.show("\n".join([written, *done.corrections]), "warn" if done.corrections else "good")


def _heading(key: str) -> str:
    stem, _, unit = key.rpartition("_")
    return f"{parts.state_words(stem)} ({_UNITS[unit]})" if unit in _UNITS else parts.state_words(key)


def _text(value: object) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
