"""Changes to a recorded run. The raw data stays: each change is one more row, and so is its undoing."""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sequencer.record.sample_index import SampleIndex
from sequencer.record.schema import Label
from sequencer.record.store import connect, run_folder
from sequencer.record.writer import now_iso
from sequencer.workflow.problems import InputError, Place, suggest
from sequencer.workflow.text import storable


@dataclass(frozen=True)
class Correction:
    number: int
    made_at: str
    # "exclude", "annotate", "identity" or "undo".
    kind: str
    # The times of an exclusion's first and last samples; an annotation's time is both.
    from_s: float = 0.0
    to_s: float = 0.0
    samples: int = 0
    # The reason, or the annotation.
    text: str = ""
    label: Mapping[str, str] = field(default_factory=dict)
    undoes: int | None = None
    undone: bool = False

    @property
    def in_force(self) -> bool:
        return self.kind != "undo" and not self.undone

    def __str__(self) -> str:
        start, end = (f"{round(time_s, 3):.12g} s" for time_s in (self.from_s, self.to_s))
        if self.kind == "annotate":
            what = f"Note at {start}"
        elif self.kind == "identity":
            what = "Set " + ", ".join(f'{name} to "{text}"' for name, text in self.label.items())
        elif self.kind == "undo":
            what = f"Undid correction {self.undoes}"
        elif self.samples == 1:
            what = f"Excluded the sample at {start}"
        else:
            what = f"Excluded {self.samples:,} samples from {start} to {end}"
        return what + (f": {self.text}" if self.text else "")


def read_corrections(db: sqlite3.Connection) -> tuple[Correction, ...]:
    rows = db.execute("SELECT id, made_at, kind, details FROM corrections ORDER BY id")
    made = [Correction(number, made_at, kind, **json.loads(rest)) for number, made_at, kind, rest in rows]
    undone = {correction.undoes for correction in made}
    return tuple(replace(correction, undone=correction.number in undone) for correction in made)


def corrected_label(label: Label, corrections: Iterable[Correction]) -> Label:
    for correction in corrections:
        if correction.in_force:
            label = replace(label, **correction.label)
    return label


def exclude(run: str | Path, from_s: float, to_s: float | None = None, *, reason: str = "") -> Correction:
    """Leave out the samples from one time to another; with one time, the sample nearest to it."""
    if to_s is not None and to_s < from_s:
        raise InputError("the range ends before it starts. Give the earlier time first.", Place(str(run)))
    with closing(connect(run_folder(Path(run)), writing=False)) as db:
        index = SampleIndex(db)
        if to_s is None:
            from_s = to_s = _nearest_sample_s(index, from_s, run)
        ids = index.between(from_s, to_s)
        if not ids:
            raise InputError(
                f"has no sample from {from_s:g} s to {to_s:g} s. Times count from the run's start.",
                Place(str(run)),
            )
        from_s, to_s = index.time_s(ids[0]), index.time_s(ids[-1])
    return _append(run, "exclude", from_s=from_s, to_s=to_s, samples=len(ids), text=storable(reason))


def annotate(run: str | Path, time_s: float, text: str) -> Correction:
    """Attach a note to the sample nearest to a time."""
    if not text.strip():
        raise InputError("the note is empty. Say what happened at that time.", Place(str(run)))
    with closing(connect(run_folder(Path(run)), writing=False)) as db:
        time_s = _nearest_sample_s(SampleIndex(db), time_s, run)
    return _append(run, "annotate", from_s=time_s, to_s=time_s, text=storable(text))


def set_identity(run: str | Path, label: Mapping[str, str], *, reason: str = "") -> Correction:
    """`label` holds those of brand, model, serial and comment that are to change."""
    known = list(vars(Label()))
    if not label:
        raise InputError(f"there is nothing to change. Give any of: {', '.join(known)}.", Place(str(run)))
    for name in label:
        if name not in known:
            raise InputError(f'a battery has no "{name}". {suggest(name, known)}', Place(str(run)))
    changes = {name: storable(text) for name, text in label.items()}
    return _append(run, "identity", label=changes, text=storable(reason))


def undo(run: str | Path, number: int | None = None, *, reason: str = "") -> Correction:
    """Take a correction back; without a number, the latest that is in force."""
    with closing(connect(run_folder(Path(run)), writing=False)) as db:
        in_force = [correction.number for correction in read_corrections(db) if correction.in_force]
    if not in_force:
        raise InputError("has no correction to undo.", Place(str(run)))
    if number is not None and number not in in_force:
        raise InputError(
            f"has no correction {number} in force. Undo one of: {', '.join(map(str, in_force))}.",
            Place(str(run)),
        )
    return _append(run, "undo", undoes=number or in_force[-1], text=storable(reason))


def _nearest_sample_s(index: SampleIndex, time_s: float, run: str | Path) -> float:
    if not index.ids:
        raise InputError("has no samples yet.", Place(str(run)))
    first_s, last_s = index.time_s(index.ids[0]), index.time_s(index.ids[-1])
    # A second's grace, as reports round the times that people copy from them.
    if not first_s - 1 <= time_s <= last_s + 1:
        raise InputError(
            f"has no sample near {time_s:g} s. Give a time from {first_s:g} s to {last_s:g} s.",
            Place(str(run)),
        )
    after = index.between(time_s, None).start
    neighbours = (index.time_s(sample) for sample in (after - 1, after) if sample in index.ids)
    return min(neighbours, key=lambda sample_s: abs(sample_s - time_s))


def _append(run: str | Path, kind: str, **details: Any) -> Correction:
    made_at = now_iso()
    try:
        with closing(connect(run_folder(Path(run)), writing=True)) as db, db:
            added = db.execute(
                "INSERT INTO corrections VALUES (NULL,?,?,?)", (made_at, kind, json.dumps(details))
            )
            return Correction(added.lastrowid or 0, made_at, kind, **details)
    except sqlite3.Error as error:
        raise InputError(
            f"the correction could not be stored ({error}), and nothing was changed. "
            "Check that the run's folder can be written to.",
            Place(str(run)),
        ) from None
