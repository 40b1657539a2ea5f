"""One instrument by hand. Switching it on starts a run of one step, under the usual limits and the guardian."""

import contextlib
import time
from pathlib import Path
from typing import Any

from nicegui import ui

from sequencer.record.reader import Run
from sequencer.station.bench import Bench, Device
from sequencer.station.live.switch_off import report
from sequencer.station.panel import bench_entry, by_hand, presets, readout
from sequencer.station.panel.by_hand import Setpoints
from sequencer.station.panel.contact import device_named
from sequencer.steps.program_settings import PROGRAMS
from sequencer.web.pages import parts
from sequencer.web.pages.alc import AlcMemory
from sequencer.web.pages.launching import confirm_and_start
from sequencer.web.pages.page import Page
from sequencer.web.pages.remedies import RATING
from sequencer.web.pages.step_settings import StepSettings, step_plans
from sequencer.web.watcher import STALE_AFTER_S
from sequencer.workflow.document import fold
from sequencer.workflow.plan import StepPlan
from sequencer.workflow.problems import InputError

_MODES = {
    "current": "Constant current",
    "voltage": "Constant voltage",
    "power": "Constant power",
    "resistance": "Constant resistance",
}
_SPEC_MODES = {"cc": "current", "cv": "voltage", "cp": "power", "cr": "resistance"}
_SETPOINTS = {
    "supply": ("current", "voltage"),
    "charger": ("charge_current", "discharge_current"),
    "load": _MODES,
}


async def front_panel_screen(page: Page, name: str) -> None:
    bench = await page.read(page.site.bench)
    device = device_named(bench, name)
    with parts.box("stack tight"):
        parts.heading(name, 1)
        parts.soft(f"{device.family.title} · {device.port or 'no port'}")
    with parts.box("split even"):
        display, controls = _Display(page, bench, device), None
        if device.family.role in _SETPOINTS:
            controls = _Controls(page, bench, device, display, list(await page.read(presets.load_presets)))

    async def follow() -> None:
        await display.follow()
        if controls:
            await controls.follow()

    page.every(1.0, follow)
    if device.family.name == "alc":
        AlcMemory(page, bench, device)


class _Display:
    """An idle instrument is read only when asked, since its port must stay free for a run."""

    def __init__(self, page: Page, bench: Bench, device: Device) -> None:
        self._page, self._bench, self._device = page, bench, device
        # The newest reading, while a run holds the instrument.
        self.held: dict[str, Any] | None = None
        self._read_at: float | None = None
        with parts.panel("Readings"):
            self._tripped = parts.Notice()
            with parts.box("readouts live") as self._readouts:
                self._values = [
                    parts.readout(name) for name in ("Voltage", "Current", "Temperature", "Output")
                ]
            self._more, self._age = parts.soft(), parts.soft("Not read yet.")
            self._cells = parts.Grid(32)
            self._cells.set_visibility(False)
            with parts.line():
                self._read = page.button("Read now", self._read_now, icon="refresh")
                if device.family.role in _SETPOINTS:
                    page.button("Switch off", self._switch_off, icon="power_off", look="danger")
                self._run = parts.link_button("Open its run", "/", "show_chart")
                self._run.set_visibility(False)
            with ui.expansion("Wiring and traps"):
                parts.soft(device.family.wiring_traps)

    @property
    def is_on_by_hand(self) -> bool:
        return bool(self.held and self.held["name"] == f"{self._device.name} by hand")

    async def _read_now(self) -> None:
        self._show(await self._page.operate(lambda _: readout.read_once(self._bench, self._device)))

    async def follow(self) -> None:
        self._show_age()
        is_live = bool(self._page.site.live())
        self.held = (
            await self._page.read(lambda: readout.from_run(self._bench, self._device)) if is_live else None
        )
        self._page.allow(self._read, not self.held and self._device.port)
        self._run.set_visibility(bool(self.held))
        if self.held:
            self._run.props["href"] = parts.run_link(Path(self.held["run"]).name)
            self._show(self.held)

    async def _switch_off(self) -> None:
        if (held := self.held) and not self.is_on_by_hand:
            question = ("Stop the run that uses it?", f"It belongs to “{held['name']}”.", "Stop the run")
            if not await self._page.confirm(*question):
                return
        _, outcomes = await self._page.operate(lambda _: by_hand.turn_off(self._bench, self._device))
        if any(outcome.error for outcome in outcomes):
            raise InputError(report(outcomes))
        ui.notify(f"{self._device.name} is confirmed off.", type="positive")
        with contextlib.suppress(InputError):
            await self._read_now()

    def _show(self, reading: dict[str, Any]) -> None:
        self._read_at = time.monotonic()
        measures = (("voltage_v", "{:.3f} V"), ("current_a", "{:.3f} A"), ("temperature_c", "{:.1f} °C"))
        texts = ["–" if reading[key] is None else pattern.format(reading[key]) for key, pattern in measures]
        output = {True: "On", False: "Off", None: "–"}[reading["output_on"]]
        for label, text in zip(self._values, [*texts, output], strict=True):
            label.set_text(text)
        self._tripped.show(reading["tripped"] and f"It has tripped: {reading['tripped']}.", "bad")
        words = [parts.state_words(word) for word in (*reading["flags"], reading["phase"]) if word]
        self._more.set_text(" · ".join([reading["model"], *words]))
        self._cells.set_visibility(bool(reading["cells"]))
        rows = [[str(n), f"{cell['voltage_v']:.3f}"] for n, cell in enumerate(reading["cells"], 1)]
        self._cells.show(["Cell", "V"], rows, (1,))
        self._show_age()

    def _show_age(self) -> None:
        if self._read_at is not None:
            age_s = time.monotonic() - self._read_at
            self._age.set_text(f"Read {parts.clock(age_s)} ago." if age_s > STALE_AFTER_S else "")
            self._readouts.classes(replace="readouts live" + " stale" * (age_s > STALE_AFTER_S))


class _Controls:
    def __init__(self, page: Page, bench: Bench, device: Device, display: _Display, names: list[str]) -> None:
        self._page, self._bench, self._device, self._display = page, bench, device, display
        role = device.family.role
        self._limit = "min_voltage" if role == "load" else "max_voltage"
        self._usual_timeout = by_hand.USUAL_TIMEOUT * (role != "charger")
        modes = {key: _MODES[key] for mode, key in _SPEC_MODES.items() if mode in device.spec.modes}
        self._held_step: tuple[object, StepPlan[Any] | None] = (None, None)
        with parts.box("stack") as column:
            self._live = StepSettings(page, "While it is on")
        with column, parts.panel("Set") as self._panel:
            with parts.box("fields"):
                self._mode = parts.choice("Mode", modes or _MODES, "current")
                self._mode.set_visibility(role == "load")
                self._program = parts.choice("Program", PROGRAMS, PROGRAMS[0])
                self._program.set_visibility(role == "charger")
                self._fields = {key: parts.field(parts.state_words(key)) for key in _SETPOINTS[role]}
                self._fields["timeout"] = parts.field("Off after", self._usual_timeout)
                self._battery = parts.field(RATING, hint="As nimh:6:6.5Ah. It sets the limits.")
                self._voltage_limit = parts.field(
                    "Lowest voltage" if role == "load" else "Highest voltage",
                    hint="Needed if no battery is named.",
                )
            with parts.line() as self._extras:
                self._extra_words = parts.soft().classes("title")
                page.button("Leave that out", lambda: self._add_extras(Setpoints({})), drives=False)
            with parts.line():
                self._on = page.button("Switch on", self._switch_on, icon="power", look="main")
            with parts.line():
                self._preset = parts.choice("Recall a preset", names).classes("grow").props("dense")
                page.button("Save…", self._save_preset, icon="save")
            self._sense = None
            if any(option.name == "remote_sense" for option in device.family.options):
                with parts.line():
                    sense = device.options["remote_sense"]
                    state = "as on its panel" if sense is None else "remote" if sense else "local"
                    ui.label(f"Voltage sense: {state}").classes("title")
                    words = "Use local sense" if state == "remote" else "Use remote sense"
                    self._sense = page.button(words, lambda: self._set_sense(state != "remote"))
        self._preset.on_value_change(page.handler(self._recall))
        self._mode.on_value_change(self._show_mode)
        self._show_mode()
        self._add_extras(Setpoints({}))

    async def follow(self) -> None:
        """While it is on, the fields are those of its run: the battery and the limits can no longer change."""
        page, held = self._page, self._display.held
        page.allow(self._on, not held)
        if self._sense:
            page.allow(self._sense, not page.site.live())
        self._panel.set_visibility(not self._display.is_on_by_hand)
        folder = Path(held["run"] if held else "")
        step = await page.read(lambda: self._step_of(folder)) if self._display.is_on_by_hand else None
        self._live.show(folder.name, step)

    def _step_of(self, folder: Path) -> StepPlan[Any] | None:
        run = Run(folder)
        if run.info.recipe != self._held_step[0]:
            steps = step_plans(self._page.site.library, run).values()
            self._held_step = (run.info.recipe, next(iter(steps), None))
        return self._held_step[1]

    def _show_mode(self) -> None:
        for key in _MODES if self._device.family.role == "load" else ():
            self._fields[key].set_visibility(key == self._mode.value)

    def _add_extras(self, extras: Setpoints) -> None:
        """What a preset holds beyond our fields."""
        self._recalled = extras
        words = ", ".join(f"{key} {text}" for key, text in (*extras.values.items(), *extras.limits.items()))
        self._extra_words.set_text(f"The preset also sets {words}.")
        self._extras.set_visibility(bool(words))

    def _setpoints(self) -> Setpoints:
        program = {"program": parts.typed(self._program)} if self._program.visible else {}
        limit = {self._limit: text} if (text := parts.typed(self._voltage_limit)) else {}
        values = parts.all_typed({key: field for key, field in self._fields.items() if field.visible})
        return Setpoints(program | values, parts.typed(self._battery) or None, limit).over(self._recalled)

    async def _switch_on(self) -> None:
        runs, setpoints = self._page.site.folders.runs, self._setpoints()
        request = await self._page.operate(
            lambda _: by_hand.request_for(self._bench, self._device, setpoints, runs)
        )
        await confirm_and_start(self._page, request)

    async def _recall(self) -> None:
        if not (name := parts.typed(self._preset)):
            return
        self._preset.value = None
        preset = await self._page.read(lambda: presets.recall(name))
        # A preset from the command line may spell its keys in any way.
        ours = {fold(key): key for key in (*self._fields, "program", self._limit)}
        values, limits = (
            {ours.get(fold(key), key): text for key, text in typed.items()}
            for typed in (preset.values, preset.limits)
        )
        self._mode.value = next(
            (key for key in _MODES if key in values and key in self._mode.options), self._mode.value
        )
        if self._program.visible and values.get("program") in PROGRAMS:
            self._program.value = values.pop("program")
        for key, field in self._fields.items():
            if field.visible:
                field.value = values.pop(key, self._usual_timeout if key == "timeout" else "")
        self._battery.value, self._voltage_limit.value = preset.battery or "", limits.pop(self._limit, "")
        self._add_extras(Setpoints(values, None, limits))

    async def _save_preset(self) -> None:
        setpoints, taken = self._setpoints(), await self._page.read(presets.load_presets)
        if name := await self._page.ask_name("Save as a preset", "", list(taken)):
            await self._page.operate(lambda _: presets.save(name, setpoints))
            self._preset.set_options(list(await self._page.read(presets.load_presets)))
            ui.notify(f'Saved as "{name}".')

    async def _set_sense(self, is_remote: bool) -> None:
        caution = "The sense leads must be connected, or the voltage reads wrong. " * is_remote
        if await self._page.confirm(
            "Change the sense?",
            f"{caution}It goes into the bench file, and holds for every run.",
            "Change",
            "main",
        ):
            entry = {"remote_sense": str(is_remote).lower()}
            await self._page.operate(
                lambda _: bench_entry.write_entry(self._bench.path, self._device.name, entry)
            )
            ui.navigate.reload()
