"""Signs a record, and begins the next revision of one that is signed."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from reports.palette import Paper
from sequencer.qa import run_digests
from sequencer.qa.changes import refuse_changed
from sequencer.qa.folder import (
    RECORD,
    RUNS,
    SHEETS,
    SIGNATURES,
    copy_unsigned,
    held,
    now,
    procedure_of,
    read_record,
    save_record,
)
from sequencer.qa.keys import Signer
from sequencer.qa.printing import write_sheets
from sequencer.qa.record import Record, Revision
from sequencer.qa.signatures import (
    FORMAT_VERSION,
    Role,
    Statement,
    file_digests,
    part_digests,
    read_signatures,
    signature_path,
    signed_bytes,
)
from sequencer.record.schema import STORE_NAME
from sequencer.station.files import replace_file, storing
from sequencer.version import VERSION
from sequencer.workflow.problems import InputError, Place

MEANINGS = {
    "tester": "I ran these tests, and this is a true record of them.",
    "witness": "I watched these tests being run, and this is a true record of them.",
}


def sign(
    folder: Path,
    signer: Signer,
    role: Role,
    *,
    tests: Sequence[int] = (),
    meaning: str = "",
    paper: Paper = "a4",
) -> Statement:
    """With no `tests`, all that have been begun and that this person has not yet signed."""
    from reports.qa_workbook import cells_of

    with held(folder):
        record = read_record(folder)
        refuse_changed(folder)
        # This refuses a procedure that was edited after its rows were run.
        procedure_of(folder, record)
        earlier, _ = read_signatures(folder)
        chosen = _chosen(record, earlier, signer, role, tests, Place(str(folder)))
        _check_evidence(folder, record)
        statement = Statement(
            version=FORMAT_VERSION,
            number=len(earlier) + 1,
            record=record.id,
            revision=record.revision,
            name=signer.name,
            role=role,
            meaning=meaning.strip() or MEANINGS[role],
            signed_at=now(),
            public_key=signer.public_key,
            software=VERSION,
            tests=chosen,
        )
        shown = {name: (folder / name).read_bytes() for name in SHEETS if (folder / name).is_file()}
        try:
            write_sheets(folder, paper, adding=statement)
            with storing(folder):
                (folder / SIGNATURES).mkdir(exist_ok=True)
                for sheet in (folder / name for name in SHEETS):
                    replace_file(folder / signature_path(statement.number, sheet.suffix), sheet.read_bytes())
            statement = replace(
                statement,
                files=file_digests(folder),
                parts=part_digests((folder / RECORD).read_bytes()),
                cells=cells_of(folder / SHEETS[0]) or {},
            )
            replace_file(folder / statement.path, signed_bytes(statement, signer))
        except BaseException:
            _undo_sheets(folder, statement.number, shown)
            raise
    return statement


def revise(folder: Path, reason: str) -> Path:
    """A copy with no signatures, in which rows can be repeated. The signed record stays as it is."""
    if not reason.strip():
        raise InputError("a revision needs its reason. Give one.")
    with held(folder):
        record = read_record(folder)
        refuse_changed(folder)
        if not (statements := read_signatures(folder)[0]):
            raise InputError("is not signed, so its rows can simply be repeated.", Place(str(folder)))
        revision = Revision(
            record.revision + 1, now(), reason.strip(), file_digests(folder)[statements[-1].path]
        )
        stem = re.sub(r"_rev\d+$", "", folder.resolve().name)
        copy = copy_unsigned(folder, f"{stem}_rev{revision.number}")
    save_record(copy, replace(record, revisions=(*record.revisions, revision)))
    return copy


def _undo_sheets(folder: Path, number: int, shown: Mapping[str, bytes]) -> None:
    """A sheet must not show a signature that was never made."""
    for name in SHEETS:
        with contextlib.suppress(OSError, InputError):
            (folder / signature_path(number, Path(name).suffix)).unlink(missing_ok=True)
            (folder / name).unlink(missing_ok=True)
            if name in shown:
                replace_file(folder / name, shown[name])


def _chosen(
    record: Record, earlier: list[Statement], signer: Signer, role: Role, tests: Sequence[int], place: Place
) -> tuple[int, ...]:
    own = [one for one in earlier if one.is_by(signer.name, signer.public_key)]
    done = {test for one in own if one.role == role for test in one.tests}
    left = [test for test in record.tests_begun if test not in done]
    # Two people may swap roles from one test to the next.
    free = [test for test in left if not any(test in one.tests for one in own)]
    chosen = sorted(set(tests)) or free or left
    if not chosen:
        cause = (
            f"{signer.name} has signed all that was run." if done else "no row has been run. Use `qa run`."
        )
        raise InputError(f"there is nothing to sign: {cause}", place)
    for test in chosen:
        if test not in record.tests_begun:
            raise InputError(f"no row of a test {test} has been run. Run it first.", place)
        if test in done:
            raise InputError(f"{signer.name} has already signed test {test}.", place)
        if other := next((one for one in own if test in one.tests), None):
            cause = f"{other.name} signed test {test} as {other.role}, and cannot be its {role} too."
            raise InputError(f"{cause} Another person must sign, with their own key.", place)
        if role == "witness" and not any(test in one.tests for one in earlier):
            raise InputError(f"the tester has not signed test {test}. The tester signs first.", place)
    return tuple(chosen)


def _check_evidence(folder: Path, record: Record) -> None:
    for attempt in record.attempts:
        stores = [f"{run}/{STORE_NAME}" for run in attempt.runs]
        for name in (*stores, *(file for one in attempt.judgements for file in one.files)):
            if not (folder / name).is_file():
                cause = f"is missing, and row {attempt.row} rests on it. Put it back."
                raise InputError(cause, Place(str(folder / name)))
    for store in sorted((folder / RUNS).glob(f"*/{STORE_NAME}")):
        run_digests.seal(store.parent)
        digests = store.with_name(run_digests.DIGESTS)
        if digests.is_file() and (found := run_digests.differences(store, digests.read_bytes())):
            cause = f"is not as it was when its run ended: {'; '.join(found)}. Restore it from a copy."
            raise InputError(cause, Place(str(store)))
