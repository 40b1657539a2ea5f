"""The pieces that every screen is made of. All of them show text as text."""

import contextlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any, Literal
from urllib.parse import quote

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement

from reports import palette
from reports.table import Table, shown
from sequencer.record.schema import Label
from sequencer.web.pages.remedies import in_page_words

Tone = Literal["", "good", "warn", "bad", "busy"]

_STATE_TONES: dict[str, Tone] = {
    **dict.fromkeys(("completed", "passed"), "good"),
    **dict.fromkeys(("paused", "waiting_to_start", "asking", "interrupted", "stale"), "warn"),
    **dict.fromkeys(("aborted", "failed", "reconnecting"), "bad"),
    **dict.fromkeys(("idle", "stopped", "incomplete", "not_run", "not_applicable"), ""),
}
ENDING_TONES: dict[str, Tone] = {"aborted": "bad", "failed": "bad", "interrupted": "warn"}
_STATE_WORDS = {"cc": "CC", "cv": "CV"}
_FILL_TONES = {palette.BAD: "bad", palette.CAUTION: "warn", palette.GOOD: "good"}
_LONG_TEXT = 40
# Quasar puts off moving the focus until a dialog or list has faded, and then takes it from a field in use.
_AT_ONCE = "transition-duration=0"


def box(classes: str, tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


def line(classes: str = "") -> ui.element:
    return box(f"line {classes}")


def heading(text: str, level: int = 2) -> TextElement:
    return TextElement(tag=f"h{level}", text=text)


def soft(text: str = "") -> ui.label:
    return ui.label(text).classes("soft")


def panel(title: str = "") -> ui.element:
    with box("panel").props("role=region") as section:
        if title:
            section.props["aria-label"] = title
            heading(title)
    return section


@contextlib.contextmanager
def dialog(title: str, *, wide: bool = False) -> Iterator[ui.dialog]:
    """It is open when the block ends, and is thrown away once closed."""
    with ui.context.client.content, ui.dialog() as made, panel(title) as body:
        made.props(f"allow-focus-outside {_AT_ONCE}")
        body.classes("wide" * wide)
        yield made
    made.on("hide", made.delete)
    made.open()


def field(label: str, value: str = "", hint: str = "") -> ui.input:
    made = ui.input(label, value=value).props("outlined hide-bottom-space maxlength=500")
    if hint:
        made.props["hint"] = hint
    return made


def choice(label: str, options: Sequence[str] | Mapping[str, str], value: str | None = None) -> ui.select:
    listed = dict(options) if isinstance(options, Mapping) else list(options)
    return ui.select(listed, label=label, value=value if value in listed else None).props(
        f"outlined hide-bottom-space behavior=menu {_AT_ONCE}"
    )


def label_fields(label: Label | None = None) -> dict[str, ui.input]:
    return {name: field(name.capitalize(), text) for name, text in vars(label or Label()).items()}


def typed(control: ui.input | ui.select) -> str:
    return str(control.value or "").strip()


def all_typed(controls: Mapping[str, ui.input | ui.select]) -> dict[str, str]:
    """Without those that are empty."""
    return {name: text for name, control in controls.items() if (text := typed(control))}


def link_button(text: str, target: str, icon: str | None = None, look: str = "plain") -> ui.button:
    button = ui.button(text, icon=icon, color=None).classes(look)
    button.props["href"] = target
    return button


def run_link(run_id: str) -> str:
    return f"/runs/{quote(run_id, safe='')}"


def record_link(record_id: str) -> str:
    return f"/qa/{quote(record_id, safe='')}"


def clock(seconds: float | None) -> str:
    return "–" if seconds is None else shown(timedelta(seconds=int(seconds)), None)


def state_words(state: str) -> str:
    return sentence(" ".join(_STATE_WORDS.get(word, word) for word in state.split("_")))


def sentence(words: str) -> str:
    return words[:1].upper() + words[1:]


class Pill(ui.label):
    def __init__(self, state: str = "") -> None:
        super().__init__()
        self.show(state)

    def show(self, state: str) -> None:
        self.set_text(state_words(state))
        self.classes(replace=f"pill live {_STATE_TONES.get(state, 'busy')}")


class Notice(ui.label):
    """Out of sight while it has nothing to say."""

    def __init__(self, text: str | None = None, tone: Tone = "") -> None:
        super().__init__()
        self.props("role=status")
        self.show(text, tone)

    def show(self, text: str | None, tone: Tone = "") -> None:
        text = in_page_words(text or "")
        # A refusal may begin with a file's or a key's name.
        self.set_text(text if tone == "bad" else sentence(text))
        self.classes(replace=f"notice {tone}" + " hidden" * (not text))
        self.set_visibility(bool(text))


def readout(name: str, value: str = "–") -> ui.label:
    with box("readout") as whole:
        whole.props["data-readout"] = name
        ui.label(name)
        return ui.label(value)


class Grid(ui.table):
    """Rows of text, a page at a time."""

    def __init__(self, rows_per_page: int = 15) -> None:
        super().__init__(columns=[], rows=[], pagination=rows_per_page)
        self._rows_per_page = rows_per_page
        self._shown: object = None
        self.props('flat :table-row-class-fn="row => row.tone"')

    def show(
        self,
        headings: Sequence[str],
        rows: Sequence[Sequence[str]],
        figures: Collection[int] = (),
        tones: Mapping[int, str] | None = None,
    ) -> None:
        if self._shown == (headings, rows, tones):
            return
        self._shown = (headings, rows, tones)
        self.columns = [
            column(f"c{n}", text, figure=n in figures, prose=any(len(row[n]) > _LONG_TEXT for row in rows))
            for n, text in enumerate(headings)
        ]
        self.rows = [
            {
                "id": index,
                "tone": (tones or {}).get(index, ""),
                **{f"c{n}": text for n, text in enumerate(row)},
            }
            for index, row in enumerate(rows)
        ]
        self.props["hide-bottom"] = len(rows) <= self._rows_per_page

    def show_table(self, table: Table, *, newest_first: bool = False) -> None:
        rows = table.texts()
        tones = {n: _FILL_TONES.get(fill, "") for n, fill in table.fills.items()}
        if newest_first:
            rows, tones = rows[::-1], {len(rows) - 1 - n: tone for n, tone in tones.items()}
        self.show(table.headings, rows, table.figures, tones)


def column(name: str, label: str, *, figure: bool = False, prose: bool = False) -> dict[str, Any]:
    align = "right" if figure else "left"
    return {"name": name, "field": name, "label": label, "align": align, "classes": "prose" * prose}
