"""What a criterion sees of a run, and the judging of an automatic one."""

import io
import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from sequencer.engine.results import Event
from sequencer.qa import fact_names
from sequencer.qa.emulation import EmulatedBench, cell_list
from sequencer.qa.procedure import Automatic
from sequencer.qa.trial import Trial
from sequencer.record.reader import Run
from sequencer.record.store import connect
from sequencer.workflow.expressions import Reference, Value
from sequencer.workflow.units import Dimension, show

# These tell of the test or of the computer, and not of the bench.
_NOT_WARNINGS = ("injected", "may_sleep")
_UNITS = {one.value.lower(): one for one in Dimension} | {
    "ohm": Dimension.RESISTANCE,
    "c": Dimension.TEMPERATURE,
}
_LONGEST_QUOTE = 260


class Facts:
    """A look at one moment. `since` is how many of the run's events came before this row."""

    def __init__(self, trial: Trial | None, since: int, emulators: EmulatedBench | None) -> None:
        self._trial, self._emulators = trial, emulators
        self._events = trial.events[since:] if trial else []

    def judge(self, criterion: Automatic) -> tuple[bool, str]:
        """Whether it holds, and what was measured. A value that is missing never passes."""
        holds, measured = True, []
        if that := criterion.that:
            values = {reference: self.value(reference) for reference in that.references}
            holds = None not in values.values() and that.holds(values.__getitem__)
            measured = [f"{fact_names.spelt(one)} = {_shown(one, value)}" for one, value in values.items()]
            if not holds and values.get(Reference(None, None, "warnings")):
                measured.append(_quoted(self._warnings()[0].message))
            elif not holds and self._trial and self._trial.reason and not criterion.says:
                measured.append(_quoted(self._trial.reason))
        if criterion.event:
            messages = [event.message for event in self._events if event.kind == criterion.event]
            fitting = [message for message in messages if _lines_with(criterion.says, message) is not None]
            holds = holds and bool(fitting)
            measured.append(_quoted((fitting or messages)[0]) if messages else self._no_such_event())
        elif criterion.says:
            text = self._text(criterion.where)
            lines = _lines_with(criterion.says, text)
            holds = holds and lines is not None
            missing = [phrase for phrase in criterion.says if _lines_with([phrase], text) is None]
            if lines is None and not (criterion.where == "reason" and text):
                measured.append(f"“{missing[0]}” is not there")
            else:
                measured.append(_quoted(" … ".join(lines or [text])))
        return holds, "\n".join(measured)

    def value(self, reference: Reference) -> Value:
        trial, name = self._trial, reference.field
        if reference.step == "actual":
            return self._emulators.truth(name) if self._emulators else None
        if trial is None:
            return None
        if cell := fact_names.cell_number(reference):
            if name == "last_bypass_s":
                return _last_bypass_s(trial.folder, cell) if trial.folder else None
            cells = trial.view.get("cells", [])
            value: Value = cells[cell - 1][name] if cell <= len(cells) else None
            return value
        if reference.step or name in ("end", "samples"):
            return _recorded(Run(trial.folder), reference) if trial.folder else None
        return self._of_the_run(trial, name)

    def _of_the_run(self, trial: Trial, name: str) -> Value:
        view = trial.view
        if name == "status":
            return trial.status
        if trial.folder is None:
            return None
        if name == "warnings":
            return len(self._warnings())
        if name == "off_confirmed":
            return trial.is_off_confirmed
        if not view:
            return None
        if name == "output":
            return view["output"] or "none"
        if name == "cells":
            return len(view["cells"])
        if name == "bypassed_cells":
            on = [number for number, cell in enumerate(view["cells"], 1) if cell["bypassed"]]
            return cell_list(on) if view["cells"] else None
        value: Value = view[name]
        return value

    def _no_such_event(self) -> str:
        """With the kinds that did happen, beside which a misspelt one shows."""
        kinds = ", ".join(dict.fromkeys(event.kind for event in self._events))
        return f"no such event, only {kinds}" if kinds else "no such event"

    def _warnings(self) -> list[Event]:
        return [event for event in self._events if event.level != "info" and event.kind not in _NOT_WARNINGS]

    def _text(self, where: str) -> str:
        trial = self._trial
        if trial and where in ("reason", "summary"):
            return trial.reason if where == "reason" else trial.summary
        if trial is None or trial.folder is None:
            return ""
        from sequencer.record.exports import pit_station

        writers = {"error_log": pit_station.write_error_log, "charge_log": pit_station.write_characteristics}
        log = io.StringIO()
        writers.get(where, pit_station.write_database)(Run(trial.folder), log, raw=True)
        return log.getvalue()


def _recorded(run: Run, reference: Reference) -> Value:
    if reference.step is None and reference.field == "samples":
        return run.sample_count
    # A step that was cut short has no result to judge, only its ending.
    steps = [step for step in run.raw_steps if reference.step in (None, step.name)]
    if not steps or (steps[-1].end in ("aborted", "stopped", "skipped") and reference.field != "end"):
        return None
    value = (vars(steps[-1]) | steps[-1].as_json()).get(reference.field)
    return value if isinstance(value, str | int | float) else None


def _last_bypass_s(folder: Path, cell: int) -> float | None:
    """How long the last bypass lasted that has ended: from the board's own timer, to half a reading."""
    with closing(connect(folder, writing=False)) as db:
        query = "SELECT time_s, bypassed, bypass_s FROM cell_samples WHERE cell = ? ORDER BY rowid DESC"
        off_s = None
        for time_s, bypassed, bypass_s in db.execute(query, (cell,)):
            if not bypassed:
                off_s = time_s
            elif off_s is not None:
                return round(float(bypass_s + (off_s - time_s) / 2), 1)
    return None


def _lines_with(phrases: Sequence[str], text: str) -> list[str] | None:
    """A line for each phrase, in which "*" is any text, "#" a digit and "|" is "or"; None if one is not found."""
    lines = [" ".join(line.split()) for line in text.split("\n")]
    found = []
    for phrase in phrases:
        either = "|".join(re.escape(" ".join(part.split())) for part in phrase.split("|") if part.strip())
        pattern = either.replace(r"\*", ".*").replace(r"\#", r"\d") or re.escape(phrase)
        if (line := next((x for x in lines if re.search(pattern, x, re.IGNORECASE)), None)) is None:
            return None
        found.append(line)
    return list(dict.fromkeys(found))


def _quoted(text: str) -> str:
    if len(text) > _LONGEST_QUOTE:
        # The cause is at the start of a message, and the next action or the time at its end.
        start, end = text[: _LONGEST_QUOTE // 2 - 30], text[-_LONGEST_QUOTE // 2 :]
        text = f"{start.rpartition(' ')[0] or start} … {end.partition(' ')[2] or end}"
    return f"“{text}”"


def _shown(reference: Reference, value: Value) -> str:
    if value is None:
        return "no value"
    if isinstance(value, bool | str):
        return str(value).lower() if isinstance(value, bool) else value
    stem, _, suffix = reference.field.rpartition("_")
    return show(round(value, 6) + 0.0, _UNITS.get(suffix, Dimension.NUMBER) if stem else Dimension.NUMBER)
