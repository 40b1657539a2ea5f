"""The setpoints, gains and end conditions of the step that is running, to change as it goes."""

import contextlib
from typing import Any

from nicegui import ui

from sequencer.record.reader import Run
from sequencer.web.library import Library
from sequencer.web.pages import parts
from sequencer.web.pages.page import Page
from sequencer.web.pages.steering import steer
from sequencer.workflow.keys import Key, keys_of
from sequencer.workflow.plan import StepPlan, walk
from sequencer.workflow.problems import InputError
from sequencer.workflow.recipe import Recipe

# What holds while the field is empty.
_GAINS = {"kp": "Now 0.", "ki": "Now chosen by measuring.", "kd": "Now 0."}


def step_plans(library: Library, run: Run) -> dict[str, StepPlan[Any]]:
    """By id, with what has been set during the run. It blocks."""
    with contextlib.suppress(InputError, TypeError):
        if run.info.source == "run" and (workflow := library.read(Recipe(**run.info.recipe))):
            return {entry.id: entry for entry in walk(workflow.steps) if isinstance(entry, StepPlan)}
    return {}


class StepSettings:
    def __init__(self, page: Page, title: str) -> None:
        self._page, self._title = page, title
        self._place = parts.box("stack")
        self._shown: object = None

    def show(self, run_id: str, step: StepPlan[Any] | None) -> None:
        shape = step and (run_id, step.id, str(step))
        if shape == self._shown:
            return
        self._shown = shape
        self._place.clear()
        if step and self._page.may_drive:
            with self._place, parts.panel(self._title):
                self._draw(run_id, step)

    def _draw(self, run_id: str, step: StepPlan[Any]) -> None:
        keys = [
            (key, "" if (value := getattr(group, name)) is None else key.show(value))
            for group in (step.settings, step.ends)
            for name, key in keys_of(type(group)).items()
            if key.live
        ]
        fields: dict[str, tuple[ui.input | ui.select, str]] = {}

        async def apply() -> None:
            values = {name: text for name, (one, was) in fields.items() if (text := parts.typed(one)) != was}
            if not values:
                raise InputError("Nothing has been changed. Type a new value first.")
            if emptied := [name for name, text in values.items() if not text]:
                raise InputError(f"{emptied[0]} cannot be taken out of a running step. Type a value for it.")
            sighting = self._page.site.sighting(run_id)
            if sighting and sighting.view["step_id"] != step.id:
                raise InputError("That step has just ended, so nothing was changed.")
            await steer(self._page, run_id, "set", values=values)

        usual = parts.box("fields small")
        with ui.expansion("More settings"):
            others = parts.box("fields small")
        for key, text in sorted(keys, key=lambda pair: (not pair[0].setpoint, pair[0].name in _GAINS)):
            is_usual = key.name in _GAINS or text not in ("", "false")
            with usual if is_usual else others:
                fields[key.name] = _field(key, text), text
        with parts.line():
            self._page.button("Apply", apply, icon="check", look="main")


def _field(key: Key, text: str) -> ui.input | ui.select:
    field: ui.input | ui.select = (
        parts.choice(key.name, ("true", "false"), text).style("grid-column: 1 / -1")
        if key.kind == "flag"
        else parts.field(key.name, text, "" if text else _GAINS.get(key.name, ""))
    )
    field.props["title"] = key.help
    return field
