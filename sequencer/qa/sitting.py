"""One spell of work on a record: rows are run in any order, and each is saved as it begins and as it ends."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from sequencer.qa.attempting import Attempting
from sequencer.qa.changes import refuse_changed
from sequencer.qa.floor import Floor
from sequencer.qa.folder import held, now, procedure_of, read_record, reference_to, referred_to, save_record
from sequencer.qa.procedure import Row
from sequencer.qa.record import Attempt, Conditions, Judgement, Record, SittingRecord, section_of
from sequencer.qa.signatures import signed_tests
from sequencer.qa.stand import Stand
from sequencer.qa.tester import StoppedError, Tester
from sequencer.version import VERSION
from sequencer.workflow.problems import InputError, Place


def last_conditions(folder: Path) -> Conditions:
    """To go on as the record was left. Deliberate faults and leave to inject are not carried over."""
    if not (sittings := read_record(folder).sittings):
        return Conditions()
    last = sittings[-1].conditions
    bench = last.bench and referred_to(last.bench, "benches", folder)
    return replace(last, bench=bench, faults=(), allow_injection=False)


class Sitting:
    """A context manager. `run_row` blocks; `cancel`, `inject`, `view` and `record` may be used from other threads.

    Unless it is `attended`, the tester is asked nothing, and what needs a person stays not run.
    """

    def __init__(
        self, folder: Path, conditions: Conditions, tester: Tester, *, name: str, attended: bool = True
    ) -> None:
        self.folder, self.name = folder, name
        self.record: Record = read_record(folder)
        self.procedure = procedure_of(folder, self.record)
        self.stand = Stand(self.procedure, conditions)
        self._floor = Floor(folder, self.procedure, self.stand, self.record.subject, tester, attended)
        self._resources = contextlib.ExitStack()
        self._number: int | None = None

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as opening:
            opening.enter_context(held(self.folder))
            refuse_changed(self.folder)
            self.record = read_record(self.folder)
            opening.callback(self.stand.close)
            opening.callback(self._floor.clear)
            self._resources = opening.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def pending(self) -> list[str]:
        """The rows that have no result yet, and can still be given one."""
        signed = signed_tests(self.folder)
        rows = (row.id for row in self.procedure.rows() if section_of(row.id) not in signed)
        return [row_id for row_id in rows if self.record.outcome(row_id) == "not_run"]

    def row(self, row_id: str) -> Row:
        """Raises InputError if there is no such row, or its test is signed."""
        rows = {row.id: row for row in self.procedure.rows()}
        if row_id not in rows:
            raise InputError(f'there is no row "{row_id}". They go from 1.1 to {list(rows)[-1]}.')
        if section_of(row_id) in signed_tests(self.folder):
            cause = f"test {section_of(row_id)} is signed, and is never changed. Correct it with `qa revise`."
            raise InputError(cause, Place(str(self.folder)))
        return rows[row_id]

    def run_row(self, row_id: str, *, then: str | None = None) -> Attempt:
        """A run that the row `then` shares is left live for it. Raises StoppedError once the attempt is saved."""
        row, keeps = self.row(row_id), self.row(then).during if then else None
        if self._floor.cancelled.is_set():
            raise StoppedError
        number = len(self.record.attempts_at(row_id)) + 1
        blank = Attempt(row_id, number, self._sitting_number(), now(), (Judgement(),) * len(row.criteria))
        earlier = self.record.attempts
        if failed := self._failed_before(row_id):
            self.rest()
            self._save(attempts=(*earlier, replace(blank, note=f"Not run: test {failed} has failed.")))
            return self.record.attempts[-1]
        # Saved first, so that not even a crash can hide an attempt.
        self._save(attempts=(*earlier, replace(blank, note="It was interrupted.")))
        attempting = Attempting(row, self._floor, blank)
        attempt = attempting.carry_out(keeps)
        self._save(attempts=(*earlier, attempt))
        if attempting.was_stopped:
            raise StoppedError
        return attempt

    def rest(self) -> None:
        """Ends a run that was left live for the next row."""
        self._floor.clear()

    def cancel(self) -> None:
        """The row in hand stops its run, and raises StoppedError. A pending `Tester.ask` must return None."""
        self._floor.cancelled.set()

    def view(self) -> dict[str, Any] | None:
        """The live run, as `status` shows it, when it was last looked at."""
        trial = self._floor.trial
        return trial.view if trial and trial.is_live and trial.view else None

    def inject(self, quantity: str, value: str | None, cell: int | None = None) -> str:
        """Overrides a reading of the live run; None gives the real one back."""
        if (trial := self._floor.trial) is None:
            raise InputError("no run is live, so there is no reading to override.")
        return trial.steer("inject", quantity=quantity, value=value, cell=cell)

    def _failed_before(self, row_id: str) -> int | None:
        test = self.procedure.tests[section_of(row_id) - 1]
        earlier = range(1, test.number) if test.skip_after_failure else ()
        return next((number for number in earlier if self.record.verdict(number) == "failed"), None)

    def _sitting_number(self) -> int:
        if self._number is None:
            self._number, given = len(self.record.sittings) + 1, self.stand.conditions
            stored = replace(given, bench=given.bench and reference_to(given.bench, "benches", self.folder))
            text = self.stand.described.public_text if given.bench or self.stand.has_own_bench else ""
            sitting = SittingRecord(self._number, now(), self.name, VERSION, stored, text)
            self.record = replace(self.record, sittings=(*self.record.sittings, sitting))
        return self._number

    def _save(self, attempts: tuple[Attempt, ...]) -> None:
        self.record = replace(self.record, attempts=attempts)
        save_record(self.folder, self.record)
