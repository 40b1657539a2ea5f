"""What record.json holds. It needs no procedure file to be read, printed or verified."""

import json
import types
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, asdict, dataclass, field, fields, is_dataclass
from functools import cache
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from sequencer.qa.procedure import Comparison, Criterion, Procedure
from sequencer.record.schema import InstrumentRecord, Label
from sequencer.workflow.problems import InputError, Place

FORMAT_VERSION = 1
Outcome = Literal["passed", "failed", "not_applicable", "not_run"]
Verdict = Literal["passed", "failed", "incomplete"]


@dataclass(frozen=True)
class CriterionOutline:
    text: str
    limit: str
    # Of a comparison.
    readings: int = 0


@dataclass(frozen=True)
class RowOutline:
    id: str
    procedure: str
    criteria: tuple[CriterionOutline, ...]


@dataclass(frozen=True)
class SectionOutline:
    number: int
    title: str
    precondition: str
    rows: tuple[RowOutline, ...]


@dataclass(frozen=True)
class Judgement:
    """Of one criterion."""

    outcome: Outcome = "not_run"
    by: Literal["", "machine", "tester"] = ""
    measured: str = ""
    comment: str = ""
    at: str = ""
    # Paths inside the record's folder.
    run: str = ""
    files: tuple[str, ...] = ()
    # A comparison's readings, and where the reference came from.
    ours: tuple[float, ...] = ()
    references: tuple[float, ...] = ()
    unit: str = ""
    reference_from: str = ""


@dataclass(frozen=True)
class Attempt:
    row: str
    number: int
    sitting: int
    started_at: str
    # One for each of the row's criteria.
    judgements: tuple[Judgement, ...]
    # Why it did not get to its end.
    note: str = ""
    # Something went wrong that fails the row whatever its criteria show.
    fault: str = ""
    # Any of "simulated", "emulated" and "injected".
    marks: tuple[str, ...] = ()
    runs: tuple[str, ...] = ()
    instruments: tuple[InstrumentRecord, ...] = ()

    @property
    def outcome(self) -> Outcome:
        found = {judgement.outcome for judgement in self.judgements}
        if self.fault or "failed" in found:
            return "failed"
        if self.note or "not_run" in found or not found:
            return "not_run"
        return "passed" if "passed" in found else "not_applicable"


@dataclass(frozen=True)
class Conditions:
    """What a sitting runs on."""

    # A path or a bundled name. With none, nothing real is touched.
    bench: str | None = None
    channel: str | None = None
    # Serve the bench's instruments as emulators, and open none of its ports.
    emulate: bool = False
    # Deliberate faults of the emulators, as "relay.welded".
    faults: tuple[str, ...] = ()
    # The bench's meter that gives the reference readings.
    meter: str | None = None
    allow_injection: bool = False


@dataclass(frozen=True)
class SittingRecord:
    number: int
    started_at: str
    tester: str
    software: str
    conditions: Conditions
    bench_text: str = ""


@dataclass(frozen=True)
class Revision:
    number: int
    made_at: str
    reason: str
    # The digest of the last signature on the revision before.
    supersedes: str


@dataclass(frozen=True)
class Record:
    title: str
    tests: tuple[SectionOutline, ...]
    author: str = ""
    testers: str = ""
    witness: str = ""
    description: str = ""
    setup: str = ""
    # Empty on a blank sheet. Revisions keep it.
    id: str = ""
    created_at: str = ""
    subject: Label = field(default_factory=Label)
    # The procedure's bundled name, or its path from the record's folder.
    source: str = ""
    battery: str | None = None
    params: Mapping[str, str] = field(default_factory=dict)
    workflows: Mapping[str, str] = field(default_factory=dict)
    revisions: tuple[Revision, ...] = ()
    sittings: tuple[SittingRecord, ...] = ()
    attempts: tuple[Attempt, ...] = ()

    @property
    def revision(self) -> int:
        return len(self.revisions) + 1

    def rows(self) -> Iterator[RowOutline]:
        return (row for test in self.tests for row in test.rows)

    def attempts_at(self, row_id: str) -> list[Attempt]:
        return [attempt for attempt in self.attempts if attempt.row == row_id]

    def outcome(self, row_id: str) -> Outcome:
        """The last attempt counts; but one that was broken off does not wipe out a failure."""
        outcomes = [attempt.outcome for attempt in self.attempts_at(row_id)] or ["not_run"]
        finished = [outcome for outcome in outcomes if outcome != "not_run"]
        return "failed" if finished[-1:] == ["failed"] else outcomes[-1]

    def verdict(self, test: int | None = None) -> Verdict:
        found = {self.outcome(row.id) for row in self.rows() if test in (None, section_of(row.id))}
        if "failed" in found:
            return "failed"
        return "passed" if "passed" in found and "not_run" not in found else "incomplete"

    @property
    def marks(self) -> list[str]:
        found = {mark for attempt in self.attempts for mark in attempt.marks}
        return [mark for mark in ("simulated", "emulated", "injected") if mark in found]

    @property
    def tests_begun(self) -> list[int]:
        return sorted({section_of(attempt.row) for attempt in self.attempts})


def section_of(row_id: str) -> int:
    number = row_id.partition(".")[0]
    return int(number) if number.isdecimal() else 0


def blank_record(procedure: Procedure) -> Record:
    tests = tuple(
        SectionOutline(
            test.number,
            test.title,
            test.precondition,
            tuple(RowOutline(row.id, row.procedure, tuple(map(_outline, row.criteria))) for row in test.rows),
        )
        for test in procedure.tests
    )
    shared = ("author", "testers", "witness", "description", "setup", "battery", "params", "workflows")
    return Record(procedure.title, tests, **{name: getattr(procedure, name) for name in shared})


def _outline(one: Criterion) -> CriterionOutline:
    return CriterionOutline(one.text, one.limit, one.readings if isinstance(one, Comparison) else 0)


def json_bytes(value: Any) -> bytes:
    """The one spelling of a value. Signatures are made over it, so it can never change."""
    return json.dumps(value, indent=1, sort_keys=True, ensure_ascii=True).encode() + b"\n"


def record_bytes(record: Record) -> bytes:
    return json_bytes({"version": FORMAT_VERSION} | asdict(record))


def parse_record(data: bytes, place: Place) -> Record:
    try:
        stored = json.loads(data)
        if stored["version"] > FORMAT_VERSION:
            raise InputError("was written by a newer Sequencer. Upgrade to open it.", place)
        record: Record = from_json(Record, stored)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"is damaged ({error}). Restore it from a copy.", place) from None
    counts = {row.id: len(row.criteria) for row in record.rows()}
    for attempt in record.attempts:
        has_sitting = 0 < attempt.sitting <= len(record.sittings)
        if counts.get(attempt.row) != len(attempt.judgements) or not has_sitting:
            raise InputError(f"is damaged (at row {attempt.row}). Restore it from a copy.", place)
    return record


# Evaluating them costs more than all the rest of reading a record.
_type_hints = cache(get_type_hints)


def from_json(kind: Any, value: Any) -> Any:
    """Raises TypeError where a value does not have the declared type."""
    origin, inner = get_origin(kind), get_args(kind)
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        hints = _type_hints(kind)
        needed = [f for f in fields(kind) if f.name in value or f.default is f.default_factory is MISSING]
        return kind(**{f.name: from_json(hints[f.name], value.get(f.name)) for f in needed})
    if origin in (Union, types.UnionType):
        return None if value is None else from_json(inner[0], value)
    if origin is tuple and isinstance(value, list):
        return tuple(from_json(inner[0], item) for item in value)
    if origin is Mapping and isinstance(value, dict):
        return {name: from_json(inner[1], item) for name, item in value.items()}
    if (origin is Literal and value in inner) or type(value) is kind or (kind, type(value)) == (float, int):
        return value
    raise TypeError(f"{value!r:.40} is out of place")
