"""Puts a record into the words of its sheet."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from reports.qa_sheet import Line, Photo, QaSheet, Readings, SheetTest, Signed
from sequencer.qa.keys import fingerprint
from sequencer.qa.record import Attempt, Judgement, Outcome, Record, RowOutline, SectionOutline
from sequencer.qa.signatures import Statement
from sequencer.version import VERSION

OUTCOMES: dict[Outcome, str] = {
    "passed": "Pass",
    "failed": "FAIL",
    "not_applicable": "N/A",
    "not_run": "Not run",
}
_MARKS = {
    "simulated": "Simulated: the figures come from a model, not from a battery.",
    "emulated": "Emulated: the instruments and the battery were emulators.",
    "injected": "Injected: readings were overridden.",
}


def sheet_of(record: Record, signatures: Sequence[Statement], folder: Path | None) -> QaSheet:
    """With no folder, the sheet is blank."""
    runs = {
        run: f"R{n}" for n, run in enumerate(dict.fromkeys(r for a in record.attempts for r in a.runs), 1)
    }
    instruments = (
        (
            *(one.name, one.role.replace("_", " "), one.model, one.serial or "", one.firmware or ""),
            # An emulator has another port in each sitting, and is still the one instrument.
            "emulated" if "emulated" in attempt.marks else one.port,
            one.calibrated or "not given",
        )
        for attempt in record.attempts
        for one in attempt.instruments
    )
    identity = f"Record {record.id}, revision {record.revision}" if folder else "Blank sheet"
    return QaSheet(
        title=record.title,
        stamp=" · ".join(record.marks).upper(),
        footer=f"{identity} · Sequencer {VERSION} · {record.title}",
        verdict=record.verdict() if folder else None,
        tally=tally(record),
        deviations=tuple(deviations(record)),
        facts=tuple(_facts(record, signatures, blank=folder is None)),
        description=record.description,
        setup=record.setup,
        instruments=tuple(dict.fromkeys(instruments)),
        tests=tuple(_test(record, test, runs, signatures, folder) for test in record.tests),
        runs=tuple(
            (short, run, _spans(record, {a.row for a in record.attempts if run in a.runs}))
            for run, short in runs.items()
        ),
    )


def tally(record: Record) -> str:
    counts = Counter(record.outcome(row.id) for row in record.rows())
    words = (f"{count} {outcome.replace('_', ' ')}" for outcome in OUTCOMES if (count := counts[outcome]))
    return f"{counts.total()} row{'s' * (counts.total() != 1)}: {', '.join(words)}"


def verdict_words(record: Record) -> str:
    marks = f" ({', '.join(record.marks)})" if record.marks else ""
    return f"{record.verdict().upper()}{marks}. {tally(record)}."


def deviations(record: Record) -> Iterator[tuple[str, str]]:
    """The rows, and what the reader must know of them before believing the verdict."""
    for sitting in (one for one in record.sittings if one.conditions.faults):
        rows = _spans(
            record, {attempt.row for attempt in record.attempts if attempt.sitting == sitting.number}
        )
        yield rows, f"The emulator was broken on purpose: {', '.join(sitting.conditions.faults)}."
    for row in record.rows():
        attempts, outcome = record.attempts_at(row.id), record.outcome(row.id)
        if outcome == "failed":
            last = [attempt for attempt in attempts if attempt.outcome == "failed"][-1]
            unmet = [
                c.text for c, j in zip(row.criteria, last.judgements, strict=True) if j.outcome == "failed"
            ]
            yield (
                row.id,
                " ".join(
                    ["FAILED.", *(f"Not met: {text}" for text in unmet), _first_sentence(last.fault)]
                ).strip(),
            )
        elif attempts and (
            why := [j.comment for j in attempts[-1].judgements if j.outcome == "not_applicable"]
        ):
            partly = "Not applicable" if outcome == "not_applicable" else "In part not applicable"
            yield row.id, f"{partly}: {' '.join(dict.fromkeys(why))}".removesuffix(": ")
        if len(attempts) > 1:
            outcomes = ", ".join(attempt.outcome.replace("_", " ") for attempt in attempts)
            yield row.id, f"Repeated. Its {len(attempts)} attempts: {outcomes}."
    if not_run := [row.id for row in record.rows() if record.outcome(row.id) == "not_run"]:
        yield _spans(record, not_run), "Not run, or not to the end."
    for mark in record.marks:
        yield (
            _spans(record, {attempt.row for attempt in record.attempts if mark in attempt.marks}),
            _MARKS[mark],
        )
    for one in record.revisions:
        yield "", f"Revision {one.number}, of {_when(one.made_at)}, supersedes the one before: {one.reason}"


def criterion_label(row: RowOutline, index: int) -> str:
    if len(row.criteria) == 1:
        return row.id
    return f"{row.id}{chr(ord('a') + index % 26) * (index // 26 + 1)}"


def _facts(record: Record, signatures: Sequence[Statement], *, blank: bool) -> Iterator[tuple[str, str]]:
    def each(values: Iterator[str]) -> str:
        return ", ".join(dict.fromkeys(filter(None, values)))

    subject, to_fill = record.subject, "_" * 28 * blank
    days = sorted({attempt.started_at[:10] for attempt in record.attempts})
    yield "Author", record.author
    yield "Testers", each(one.tester for one in record.sittings) or record.testers or to_fill
    yield (
        "Witness",
        each(one.name for one in signatures if one.role == "witness") or record.witness or to_fill,
    )
    yield "Date", " to ".join(dict.fromkeys(days[:1] + days[-1:])) or to_fill
    yield "Tested", " ".join(filter(None, (subject.brand, subject.model, subject.serial))) or to_fill
    yield "Comment", subject.comment
    yield "Battery", record.battery or ""
    yield "Parameters", "; ".join(f"{name} = {value}" for name, value in record.params.items())
    yield "Bench", each(Path(one.conditions.bench or "").name for one in record.sittings) or to_fill
    yield "Software", f"Sequencer {each(one.software for one in record.sittings) or VERSION}"
    yield "Record", "" if blank else f"{record.id}, revision {record.revision}"


def _test(
    record: Record,
    test: SectionOutline,
    runs: Mapping[str, str],
    signatures: Sequence[Statement],
    folder: Path | None,
) -> SheetTest:
    lines, readings, photos = [], [], []
    for row in test.rows:
        attempts = record.attempts_at(row.id)
        for attempt in attempts or (None,):
            lines += _lines(record, row, attempt, runs)
            for index, criterion in enumerate(row.criteria):
                one = attempt.judgements[index] if attempt else Judgement()
                label = criterion_label(row, index)
                label += f", attempt {attempt.number}" if attempt and len(attempts) > 1 else ""
                if one.ours or (criterion.readings and folder is None):
                    readings.append(Readings(label, one.unit, criterion.readings, one.ours, one.references))
                photos += [Photo(f"{label}: {name}", folder / name) for name in one.files if folder]
    signed = tuple(
        Signed(one.role, one.name, _when(one.signed_at), one.meaning, fingerprint(one.public_key))
        for one in signatures
        if test.number in one.tests
    )
    verdict = record.verdict(test.number) if folder else None
    return SheetTest(
        test.number,
        test.title,
        test.precondition,
        verdict,
        tuple(lines),
        tuple(readings),
        tuple(photos),
        signed,
    )


def _lines(record: Record, row: RowOutline, attempt: Attempt | None, runs: Mapping[str, str]) -> list[Line]:
    count = len(record.attempts_at(row.id))
    procedure = row.procedure
    if attempt and count > 1:
        procedure = f"Attempt {attempt.number} of {count}. {procedure if attempt.number == 1 else ''}".strip()
    lines = []
    for index, criterion in enumerate(row.criteria):
        one = attempt.judgements[index] if attempt else Judgement()
        source = f"Reference: {one.reference_from}" if one.reference_from else ""
        said = (one.measured, source, one.comment, *(f"Attached: {name}" for name in one.files))
        evidence = ""
        if attempt and one.at and one.outcome != "not_run":
            by = record.sittings[attempt.sitting - 1].tester if one.by == "tester" else one.by
            whence = ", ".join(
                filter(None, (runs.get(one.run), by, "injected" * ("injected" in attempt.marks)))
            )
            evidence = f"{one.at[:19].replace('T', ' ')}\n{whence}".strip()
        lines.append(
            Line(
                criterion_label(row, index),
                "" if index else procedure,
                criterion.text,
                criterion.limit,
                "\n".join(filter(None, said)),
                evidence,
                one.outcome,
                OUTCOMES[one.outcome],
            )
        )
    if attempt and (attempt.fault or attempt.note):
        outcome: Outcome = "failed" if attempt.fault else "not_run"
        when = attempt.started_at[:19].replace("T", " ")
        remark = attempt.fault or attempt.note
        lines.append(
            Line(row.id, "", "The row runs to its end.", "", remark, when, outcome, OUTCOMES[outcome])
        )
    return lines


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", text)[0]


def _spans(record: Record, row_ids: Collection[str]) -> str:
    """As "1.1 to 1.4, 2.2"."""
    spans = []
    for is_in, group in itertools.groupby((row.id for row in record.rows()), row_ids.__contains__):
        ids = list(group)
        spans += [] if not is_in else ids if len(ids) < 3 else [f"{ids[0]} to {ids[-1]}"]
    return ", ".join(spans)


def _when(moment: str) -> str:
    try:
        return f"{datetime.fromisoformat(moment):%Y-%m-%d %H:%M:%S %z}"
    except ValueError:
        return moment
