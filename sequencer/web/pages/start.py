"""Choosing a workflow, saying which battery it is for, and starting it."""

from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import urlencode

from nicegui import ui

from sequencer.record.schema import Label
from sequencer.station.bench import Bench
from sequencer.station.senses import build_rig
from sequencer.web import demo
from sequencer.web.control import Order
from sequencer.web.library import Choices
from sequencer.web.pages import parts
from sequencer.web.pages.launching import confirm_and_start
from sequencer.web.pages.page import Page
from sequencer.web.pages.remedies import ALLOW_LOW, RATING
from sequencer.workflow.document import fold
from sequencer.workflow.outline import outline
from sequencer.workflow.params import Param
from sequencer.workflow.problems import InputError, Problem
from sequencer.workflow.reading import Workflow


async def start_screen(page: Page, workflow: str, channel: str) -> None:
    parts.heading("Start a run", 1)
    library = page.site.library
    bench, names, last, sets = await page.read(
        lambda: (page.site.bench(), library.names(), library.last_choices(), library.param_sets())
    )
    chosen = next((name for name in (workflow, *reversed(last), "hybrid-module") if name in names), names[0])
    screen = _StartScreen(page, bench, names, sets, chosen, channel)
    await screen.choose_workflow()
    page.every(0.3, screen.check_if_changed)


class _StartScreen:
    def __init__(
        self, page: Page, bench: Bench, names: list[str], sets: list[str], workflow: str, channel: str
    ) -> None:
        self._page, self._bench, self._library = page, bench, page.site.library
        self._params: dict[str, ui.input | ui.select] = {}
        self._defaults: dict[str, str] = {}
        self._checked: Order | None = None
        self._is_sound = False
        free = [name for name in bench.channels if name not in self._busy_channels()]
        with parts.box("split even"):
            with parts.box("stack"):
                with parts.panel("Workflow"):
                    with parts.box("fields"):
                        self._workflow = parts.choice("Workflow", names, workflow)
                        first = channel if channel in bench.channels else (free or list(bench.channels))[0]
                        self._channel = parts.choice("Channel", list(bench.channels), first)
                    self._workflow.on_value_change(page.handler(self.choose_workflow))
                    self._description, self._on_the_terminals = parts.soft(), parts.soft()
                with parts.panel("Battery"), parts.box("fields"):
                    self._label = parts.label_fields()
                    self._battery = parts.field(RATING, hint="In place of the workflow's, as nimh:6:6.5Ah")
                self._lay_out_params(sets)
                self._lay_out_times()
            with parts.panel("The plan"):
                self._problems = parts.box("stack")
                self._occupied = parts.Notice()
                self._outline = ui.label().classes("mono")
                with parts.line():
                    self._start = page.button(
                        "Review and start", self._review, icon="play_arrow", look="main"
                    )
                    self._edit = parts.link_button("Edit the workflow", "/author", "edit")

    def _lay_out_params(self, sets: list[str]) -> None:
        page = self._page
        with parts.panel("Parameters") as self._param_panel:
            self._param_fields = parts.box("fields")
            with parts.line():
                self._sets = parts.choice("Load saved values", sets).classes("grow").props("dense")
                self._sets.on_value_change(page.handler(self._load_params))
                page.button("Save…", self._save_params, icon="save")
                page.button("Defaults", lambda: self._fill(self._defaults), icon="restart_alt", drives=False)

    def _lay_out_times(self) -> None:
        with parts.panel("When"):
            with parts.box("fields"):
                self._start_at = parts.field("Start at", hint="22:00, or 2030-01-31 22:00. Empty: now.")
                self._stop_at = parts.field("Stop at", hint="If it has not ended by then.")
            with ui.expansion("Seldom needed"):
                self._allow_low = ui.checkbox(ALLOW_LOW)

    async def choose_workflow(self) -> None:
        name = parts.typed(self._workflow)
        workflow, last = await self._page.read(lambda: self._read(name))
        if name != parts.typed(self._workflow):
            return
        params = workflow.params if workflow else ()
        self._description.set_text(workflow.header.description if workflow else "")
        self._edit.props["href"] = f"/author?{urlencode({'workflow': name})}"
        self._defaults = {param.name: param.value for param in params}
        with self._param_fields.clear():
            self._params = {param.name: _param_field(param) for param in params}
        self._param_panel.set_visibility(bool(params))
        self._fill(last.params)
        self._battery.value = last.battery or ""
        self._label["brand"].value, self._label["model"].value = last.brand, last.model
        await self.check_if_changed()

    def _read(self, name: str) -> tuple[Workflow | None, Choices]:
        try:
            workflow = self._library.read(self._library.recipe(name))
        except InputError:
            workflow = None
        return workflow, self._library.last_choices().get(name, Choices())

    async def check_if_changed(self) -> None:
        order = replace(self._order(), label=Label(), start_at=None, stop_at=None)
        if order != self._checked:
            self._checked = order
            found, text = await self._page.read(lambda: self._check(order))
            if order == self._checked:
                self._show_check(found, text)
        channel = parts.typed(self._channel)
        is_busy = channel in self._busy_channels()
        self._occupied.show(f"Channel {channel} is in use. Choose another, or wait." * is_busy, "warn")
        if self._page.site.demo:
            self._on_the_terminals.set_text(
                f"This emulated channel holds a {demo.BATTERIES[channel]} battery."
            )
        self._page.allow(self._start, self._is_sound and not is_busy)

    def _check(self, order: Order) -> tuple[tuple[Problem, ...], str]:
        rig = build_rig(self._bench, self._bench.channel(order.channel), "run")
        try:
            recipe = replace(self._library.recipe(order.workflow), params=order.params, battery=order.battery)
            plan = self._library.plan(recipe, rig)
        except InputError as error:
            return error.problems, ""
        return plan.warnings, outline(plan)

    def _show_check(self, problems: tuple[Problem, ...], text: str) -> None:
        self._is_sound = bool(text)
        self._outline.set_text(text)
        with self._problems.clear():
            for problem in sorted(problems, key=lambda problem: problem.severity)[:10]:
                where = f"Line {problem.place.line}: " if problem.place and problem.place.line else ""
                parts.Notice(where + problem.message, "bad" if problem.severity == "error" else "warn")
        at_fault = {
            problem.place.source for problem in problems if problem.place and problem.severity == "error"
        }
        for name, field in self._params.items():
            field.props["error"] = name in at_fault

    def _order(self) -> Order:
        return Order(
            parts.typed(self._workflow),
            parts.typed(self._channel),
            parts.all_typed(self._params),
            parts.typed(self._battery) or None,
            Label(**parts.all_typed(self._label)),
            parts.typed(self._start_at),
            parts.typed(self._stop_at),
            bool(self._allow_low.value),
        )

    def _busy_channels(self) -> set[str]:
        return {sighting.view["channel"] for sighting in self._page.site.live()}

    def _fill(self, values: Mapping[str, str]) -> list[str]:
        """Gives the values that are not among their field's choices."""
        by_name, unknown = {fold(name): text for name, text in values.items()}, []
        for name, field in self._params.items():
            if (text := by_name.get(fold(name))) is None:
                continue
            if not isinstance(field, ui.select):
                field.value = text
            elif same := [one for one in field.options if fold(one) == fold(text)]:
                field.value = same[0]
            else:
                unknown.append(f"{name} {text}")
        return unknown

    async def _load_params(self) -> None:
        if name := parts.typed(self._sets):
            self._sets.value = None
            values = await self._page.read(lambda: self._library.load_params(name))
            if foreign := [key for key in values if fold(key) not in map(fold, self._params)]:
                raise InputError(f'"{name}" is for another workflow: this one has no {", ".join(foreign)}.')
            if unknown := self._fill(self._defaults | values):
                raise InputError(
                    f'"{name}" has {", ".join(unknown)}, which cannot be chosen. The rest is loaded.'
                )

    async def _save_params(self) -> None:
        taken, values = await self._page.read(self._library.param_sets), parts.all_typed(self._params)
        if name := await self._page.ask_name("Save these values", parts.typed(self._workflow), taken):
            await self._page.operate(lambda _: self._library.save_params(name, values))
            self._sets.set_options(await self._page.read(self._library.param_sets))
            ui.notify(f'Saved as "{name}".')

    async def _review(self) -> None:
        order = self._order()
        request = await self._page.operate(lambda operator: operator.request(order))
        # A default that was left alone follows the workflow when that is edited.
        changed = {name: text for name, text in order.params.items() if text != self._defaults.get(name)}
        choices = Choices(changed, order.battery, order.label.brand, order.label.model)
        await self._page.operate(lambda _: self._library.remember(order.workflow, choices))
        if run_id := await confirm_and_start(self._page, request):
            ui.navigate.to(parts.run_link(run_id))


def _param_field(param: Param) -> ui.input | ui.select:
    declared, label = param.declared, parts.state_words(param.name)
    low, high = declared.low, declared.high
    span = (
        f"{low} to {high}."
        if low and high
        else f"At least {low}."
        if low
        else f"At most {high}." * bool(high)
    )
    field: ui.input | ui.select = (
        parts.choice(label, declared.choices, param.value)
        if declared.choices
        else parts.field(label, param.value)
    )
    if hint := f"{span} {declared.help}".strip():
        field.props.update({"hint": hint, "error-message": hint})
    return field
