"""The commands that take a record on from where it stands."""

from collections.abc import Iterator
from pathlib import Path

from sequencer.qa.folder import read_record
from sequencer.qa.record import section_of
from sequencer.qa.signatures import read_signatures


def next_steps(folder: Path) -> Iterator[str]:
    record, (statements, _) = read_record(folder), read_signatures(folder)
    # Double quotes are the ones that every shell knows.
    named = f'"{folder}"' if " " in str(folder) else folder
    signed, witnessed = (
        {test for one in statements if one.role == role for test in one.tests}
        for role in ("tester", "witness")
    )
    still_open = {row.id: record.outcome(row.id) for row in record.rows() if section_of(row.id) not in signed}
    if failed := [row_id for row_id, outcome in still_open.items() if outcome == "failed"]:
        yield f"To repeat: sequencer qa run {named} --rows {','.join(failed)}"
    elif record.revisions and not signed:
        yield f"To repeat: sequencer qa run {named} --rows ROWS"
    if "not_run" in still_open.values():
        yield f"To go on: sequencer qa run {named}"
    elif still_open:
        yield f"To sign: sequencer qa sign {named} --key KEY --role tester"
    if signed - witnessed:
        yield f"For the witness: sequencer qa sign {named} --key KEY --role witness"
    elif not still_open:
        yield f"To hand over: sequencer qa export {named}"
