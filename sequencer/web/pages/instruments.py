"""The bench's instruments, and finding another to add to it."""

import re
from pathlib import Path
from urllib.parse import urlencode

from nicegui import ui

from devices.family import Family
from devices.ports import lasting_names
from sequencer.station.bench import Bench, parse_bench, yaml_text
from sequencer.station.panel import bench_entry, catalogue, finding
from sequencer.web.access.logins import ForbiddenError
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.workflow.problems import InputError

# Not any path, nor any of pyserial's URLs: some of those write to files.
_PORT = re.compile(
    r"/dev/(tty|cu\.|rfcomm|pts/|serial/by-(id|path)/)[\w.:+-]+|COM\d+|usb:[\w.-]+"
    r"|(socket|rfc2217)://[\w.-]+:\d+|(USB|TCPIP|GPIB)\d*(::[\w.-]+)+",
    re.IGNORECASE,
)


async def instruments_screen(page: Page) -> None:
    with parts.line():
        parts.heading("Instruments", 1).classes("title")
        page.button("Add an instrument…", lambda: _add(page), icon="add")
    if not page.site.bench_path.is_file():
        parts.Notice(
            f"There is no bench yet. Add its instruments, and {page.site.bench_path.name} is written."
        )
        return
    bench = await page.read(page.site.bench)
    with parts.box("cards"):
        for name in bench.devices:
            _card(bench, name)
    with parts.panel(), ui.expansion(f"The bench file, {bench.path.name}"):
        ui.label(bench.public_text).classes("mono")


def _card(bench: Bench, name: str) -> None:
    device = bench.devices[name]
    channels = [one.name for one in bench.channels.values() if device in one.devices.values()]
    with parts.panel() as card:
        card.props["data-device"] = name
        with parts.line():
            parts.heading(name).classes("title")
            ui.label(parts.state_words(device.family.role)).classes("pill")
        with parts.box("stack tight"):
            ui.label(device.family.title)
            parts.soft(f"{device.port or 'No port'} · channel {', '.join(channels) or 'none'}")
        with parts.line():
            parts.link_button("Front panel", f"/instruments/panel?{urlencode({'name': name})}", "tune")


async def _add(page: Page) -> None:
    (families, broken), ports = await page.read(lambda: (catalogue.all_families(), list(lasting_names())))
    by_name = {family.name: family for family in families}
    settings: dict[str, ui.input | ui.select] = {}
    with parts.dialog("Add an instrument", wide=True) as dialog:
        for trouble in broken:
            parts.Notice(trouble, "warn")
        driver = parts.choice(
            "Kind", {one.name: f"{parts.state_words(one.role)}: {one.title}" for one in families}
        )
        with parts.box("fields"):
            name = parts.field("Name", hint="As you will call it. May be left empty.")
            port = parts.field("Port", hint=f"Empty: search. Here: {', '.join(ports) or 'no serial port'}.")
        fields, traps, progress = parts.box("fields"), parts.soft(), parts.Notice()

        def choose() -> None:
            family = by_name[driver.value]
            traps.set_text(f"{family.wiring_traps} Checked against: {family.checked_against}.")
            settings.clear()
            with fields.clear():
                settings.update(_setting_fields(family))

        async def add(searches: bool) -> None:
            if not driver.value:
                raise InputError("Choose the kind of instrument first.")
            given = parts.all_typed(settings)
            what = (page, by_name[driver.value], parts.typed(name), parts.typed(port), given)
            try:
                said = await (_find(*what, progress) if searches else _write(*what))
            except InputError as error:
                progress.show(str(error), "bad")
                return
            if said:
                with parts.dialog("The bench file is written") as done:
                    ui.label(said)
                    with parts.line("end"):
                        page.button("Close", done.close, drives=False)
                await done
                ui.navigate.reload()

        driver.on_value_change(choose)
        with parts.line("end"):
            page.button("Cancel", dialog.close, drives=False)
            page.button("Add unseen", lambda: add(False))
            page.button("Find and add", lambda: add(True), icon="search", look="main")


def _setting_fields(family: Family) -> dict[str, ui.input | ui.select]:
    fields: dict[str, ui.input | ui.select] = {}
    if family.line:
        fields["baud"] = parts.field("Baud", hint=f"Usually {family.line.baud}.")
    for option in family.options:
        label = parts.state_words(option.name) + " (needed)" * option.required
        choices = ("true", "false") if option.kind == "flag" else option.choices
        fields[option.name] = (
            parts.choice(label, choices).props("clearable") if choices else parts.field(label)
        )
        fields[option.name].props["hint"] = option.help
    return fields


def _checked(port: str) -> list[str]:
    if port and not (_PORT.fullmatch(port) or port in lasting_names()):
        raise ForbiddenError(
            f'"{port}" is not a port that this page opens. Give one like /dev/ttyUSB0, COM3 or socket://HOST:PORT.'
        )
    return [port] * bool(port)


async def _find(
    page: Page, family: Family, name: str, port: str, settings: dict[str, str], progress: parts.Notice
) -> str | None:
    path = page.site.bench_path
    search = await page.operate(
        lambda _: finding.plan_search(family, _checked(port), settings, path, name or None)
    )
    if not search.ports_are_named and not await page.confirm(
        "Probe these ports?",
        f"{', '.join(search.ports)}. A probe only reads, but opening a port may reset other equipment on it.",
        "Probe them",
        "main",
    ):
        return None
    progress.show(f"Trying {', '.join(search.ports)}…")
    found = await page.operate(lambda _: finding.find(search))
    progress.show(None)
    said = await page.operate(lambda _: bench_entry.write_entry(path, found.name, found.entry))
    return f"Found a {found.identity.model} on {found.entry['port']}. {said}"


async def _write(page: Page, family: Family, name: str, port: str, settings: dict[str, str]) -> str:
    """For an instrument that never answers, or is not plugged in yet."""
    path, name = page.site.bench_path, name or family.role
    entry = {"driver": family.name} | ({"port": port} if port else {}) | settings

    def write() -> str:
        _checked(port)
        if name in bench_entry.entries_of(path):
            raise InputError(f'The bench has a "{name}" already. Choose another name.')
        parse_bench(yaml_text({"devices": {name: entry}}), Path("Settings"))
        return bench_entry.write_entry(path, name, entry)

    return await page.operate(lambda _: write())
