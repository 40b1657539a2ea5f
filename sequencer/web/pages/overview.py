"""Every channel at a glance."""

from pathlib import Path
from urllib.parse import urlencode

from nicegui import ui

from sequencer.qa.folder import is_record
from sequencer.station.bench import Bench, ChannelPlan
from sequencer.web.catalogue import Entry
from sequencer.web.pages import parts
from sequencer.web.pages.glance import Glance, state_of
from sequencer.web.pages.page import Page
from sequencer.web.watcher import Sighting
from sequencer.workflow.problems import InputError

_NEXT = {
    "interrupted": "The run was cut off. Check the bench, then open it to resume.",
    "failed": "It ran to its end, but a check failed. Open it to see which.",
}
_LOOK_BACK_EVERY_TICKS = 20


async def overview_screen(page: Page) -> None:
    screen = _Overview(page)
    await screen.refresh()
    page.every(0.5, screen.refresh)


class _LiveCard:
    def __init__(self, page: Page, sighting: Sighting) -> None:
        view = sighting.view
        with parts.panel() as card:
            card.props["data-channel"] = view["channel"]
            with parts.line():
                parts.heading(f"Channel {view['channel']}").classes("title")
                self._pill = parts.Pill()
            ui.label(" · ".join(filter(None, (view["serial"], view["name"]))))
            self._question, self._glance = parts.Notice(), Glance()
            with parts.line():
                _way_to(page, sighting.folder)

    def show(self, sighting: Sighting) -> None:
        question = sighting.view["question"]
        self._pill.show(state_of(sighting))
        self._question.show(question and f"It asks: {question}\nOpen the run to answer.", "warn")
        self._glance.show(sighting)


def _way_to(page: Page, folder: Path) -> None:
    runs = page.site.folders.runs
    if folder.parent == runs:
        parts.link_button("Open the run", parts.run_link(folder.name), "show_chart", "main")
    elif folder.parent.parent.parent == runs and is_record(record := folder.parent.parent):
        parts.link_button("Open the QA record", parts.record_link(record.name), "fact_check", "main")
    else:
        parts.soft(f"Its data is in {folder.parent}. To open it here, start the server with that as --out.")


class _Overview:
    def __init__(self, page: Page) -> None:
        self._page, self._site = page, page.site
        with parts.line():
            parts.heading("Overview", 1).classes("title")
            self._emulated = ui.label("Emulated bench").classes("pill")
        self._trouble, self._cards = parts.Notice(), parts.box("cards")
        self._live: dict[str, _LiveCard] = {}
        self._drawn: object = None
        self._ticks = 0

    async def refresh(self) -> None:
        self._ticks += 1
        self._show_live()
        if {one.folder.name for one in self._site.live()} != set(self._live) or (
            self._ticks % _LOOK_BACK_EVERY_TICKS == 1
        ):
            self._draw(*await self._page.read(self._read))
            self._show_live()

    def _show_live(self) -> None:
        for sighting in self._site.live():
            if card := self._live.get(sighting.folder.name):
                card.show(sighting)

    def _read(self) -> tuple[Bench | None, str | None, dict[str | None, Entry]]:
        try:
            bench = self._site.bench()
        except InputError as error:
            return None, str(error), {}
        live = {one.folder.name for one in self._site.live()}
        ours = [
            e for e in self._site.history() if e.origin == str(self._site.bench_path) and e.id not in live
        ]
        return bench, None, {entry.channel: entry for entry in reversed(ours)}

    def _draw(self, bench: Bench | None, trouble: str | None, last: dict[str | None, Entry]) -> None:
        live = self._site.live()
        shape = (bench and bench.text, trouble, last, [one.folder for one in live])
        if shape == self._drawn:
            return
        self._drawn, self._live = shape, {}
        self._trouble.show(trouble, "bad" if self._site.bench_path.is_file() else "warn")
        self._emulated.set_visibility(bool(bench and bench.settings.emulated))
        channels = bench.channels if bench else {}
        with self._cards.clear():
            for name in dict.fromkeys([*channels, *(one.view["channel"] for one in live)]):
                own = [one for one in live if one.view["channel"] == name]
                self._live |= {one.folder.name: _LiveCard(self._page, one) for one in own}
                if not own:
                    self._idle_card(channels[name], last.get(name))
            if not bench:
                with parts.line():
                    parts.link_button("Go to Instruments", "/instruments", "tune", "main")

    def _idle_card(self, channel: ChannelPlan, last: Entry | None) -> None:
        with parts.panel() as card:
            card.props["data-channel"] = channel.name
            with parts.line():
                parts.heading(f"Channel {channel.name}").classes("title")
                parts.Pill(last.status if last and last.status in ("aborted", "interrupted") else "idle")
            with parts.box("stack tight"):
                for role, device in channel.devices.items():
                    parts.soft(f"{parts.state_words(role)}: {device.name} ({device.family.name})")
            if last:
                ui.label(
                    f"Last: {last.battery or last.name}, {last.started_at:%Y-%m-%d %H:%M}, {last.status}"
                )
                is_grave = last.status in ("aborted", "interrupted") or "MAY STILL BE ON" in (
                    last.reason or ""
                )
                said = " ".join(filter(None, (last.reason, _NEXT.get(last.status))))
                parts.Notice(parts.sentence(said), "bad" if is_grave else "")
            with parts.line():
                target = f"/start?{urlencode({'channel': channel.name})}"
                self._page.allow(parts.link_button("Start a run", target, "play_arrow", "main"), True)
                if last:
                    parts.link_button("Last run", parts.run_link(last.id), "show_chart")
