"""`sequencer qa run`."""

import argparse
import getpass
from dataclasses import asdict, replace
from pathlib import Path

from sequencer.cli import flags, workflow_flags
from sequencer.cli.output import COMPLETED, FAILED, STOPPED, print_json, say, warn
from sequencer.cli.qa_next_steps import next_steps
from sequencer.cli.qa_tester import TerminalTester
from sequencer.qa.folder import is_record, new_record, read_record
from sequencer.qa.printing import write_sheets
from sequencer.qa.procedure import Procedure
from sequencer.qa.procedure_reading import load_procedure
from sequencer.qa.record import Attempt, Conditions, Record, section_of
from sequencer.qa.sheet import OUTCOMES, criterion_label, verdict_words
from sequencer.qa.sitting import Sitting, last_conditions
from sequencer.qa.stand import Stand
from sequencer.qa.tester import StoppedError
from sequencer.station.system import catching_stop_signals
from sequencer.workflow.problems import InputError, Place
from sequencer.workflow.text import storable

KEEPS_ITS_SETTINGS = "keeps the parameters and the battery that it began with. Leave those flags out."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    workflow_flags.add_bench(parser)
    parser.add_argument(
        "--emulate", action="store_true", help="emulate the bench; the default without --bench"
    )
    parser.add_argument(
        "--fault", metavar="FAULT", action="append", default=[], help="break an emulator, as relay.welded"
    )
    parser.add_argument("--rows", metavar="ROWS", help="run or repeat only these rows or tests, as 1.2,3")
    parser.add_argument("--meter", metavar="NAME", help="the bench's meter that gives the reference readings")
    parser.add_argument("--allow-injection", action="store_true", help="let readings be overridden")
    parser.add_argument(
        "--tester", metavar="NAME", help="your name (default: the record's last tester, or your login)"
    )
    parser.add_argument(
        "--out", metavar="DIR", type=Path, default=Path("qa"), help="for records (default: qa)"
    )
    flags.add_label(parser)


def run(args: argparse.Namespace) -> int:
    folder = Path(args.procedure)
    if is_record(folder):
        if args.set or args.battery or any(vars(flags.label(args)).values()):
            raise InputError(KEEPS_ITS_SETTINGS, Place(str(folder)))
        conditions = _conditions(args, Conditions() if args.bench else last_conditions(folder))
    else:
        procedure = load_procedure(
            args.procedure, workflow_flags.assignments(args.set, "--set"), args.battery
        )
        conditions = _conditions(args, Conditions())
        # A slip in the flags is refused before it can leave an empty record behind.
        Stand(procedure, conditions)
        _named_rows(args.rows, procedure)
        folder = new_record(procedure, args.out, flags.label(args))
    tester = TerminalTester()
    sitting = Sitting(
        folder, conditions, tester, name=_tester_name(args, read_record(folder)), attended=not args.yes
    )

    def on_signal(_: str) -> None:
        tester.interrupted.set()
        sitting.cancel()

    before, was_stopped = sitting.record, False
    with catching_stop_signals(on_signal), sitting:
        try:
            _walk(args, sitting, tester)
        except StoppedError:
            was_stopped = True
        if sitting.record != before:
            sitting.rest()
            say(args, "\nWriting the sheet…")
            say(args, "\n".join(f"Sheet: {path}" for path in write_sheets(folder, args.paper)))
    return _conclude(args, sitting.record, folder, was_stopped)


def _conditions(args: argparse.Namespace, last: Conditions) -> Conditions:
    given = {
        name: getattr(args, name) for name in ("bench", "channel", "emulate", "meter", "allow_injection")
    }
    return replace(last, faults=tuple(args.fault), **{name: value for name, value in given.items() if value})


def _tester_name(args: argparse.Namespace, record: Record) -> str:
    try:
        name: str = args.tester or (record.sittings[-1].tester if record.sittings else getpass.getuser())
    except (OSError, KeyError):
        return "unknown"
    return storable(name)


def _named_rows(typed: str | None, procedure: Procedure) -> list[str]:
    known, words = [row.id for row in procedure.rows()], (typed or "").replace(",", " ").split()
    for word in words:
        if not any(word in (row_id, str(section_of(row_id))) for row_id in known):
            raise InputError(
                f'there is no row or test "{word}". They go from 1.1 to {known[-1]}.', Place("--rows")
            )
    return [row_id for row_id in known if row_id in words or str(section_of(row_id)) in words]


def _walk(args: argparse.Namespace, sitting: Sitting, tester: TerminalTester) -> None:
    procedure = sitting.procedure
    rows = [sitting.row(row_id).id for row_id in _named_rows(args.rows, procedure)] or sitting.pending()
    say(args, f"{procedure.title}\nRecord: {sitting.folder}")
    if rows:
        say(args, f"Tester: {sitting.name}" + ("" if args.tester else " (--tester gives another name)"))
    if not sitting.stand.is_real and any(row.uses_bench for row in procedure.rows() if row.id in rows):
        say(args, "No real instrument is used: the evidence is emulated or simulated, and the sheet says so.")
    if rows and procedure.setup and not args.yes:
        say(args, f"Set-up: {procedure.setup}")
    for before, row_id, then in zip([None, *rows], rows, [*rows[1:], None], strict=False):
        if before is None or section_of(before) != section_of(row_id):
            test = procedure.tests[section_of(row_id) - 1]
            say(args, f"\nTest {test.number}: {test.title}")
            if test.precondition:
                say(args, f"Precondition: {test.precondition}")
        while True:
            say(args, f"\n{row_id} {sitting.row(row_id).procedure}")
            attempt = sitting.run_row(row_id, then=then)
            _show(args, sitting.record, attempt)
            if attempt.outcome != "failed" or args.yes or not tester.agrees("Repeat this row?"):
                break


def _show(args: argparse.Namespace, record: Record, attempt: Attempt) -> None:
    row = next(row for row in record.rows() if row.id == attempt.row)
    for index, (criterion, one) in enumerate(zip(row.criteria, attempt.judgements, strict=True)):
        say(args, f"  {OUTCOMES[one.outcome]:7} {criterion_label(row, index)} {criterion.text}")
        details = [*one.measured.split("\n"), one.comment]
        if one.outcome == "failed" and criterion.limit:
            details.append(f"Limit: {criterion.limit}")
        for detail in filter(None, details):
            say(args, f"          {detail}")
    if attempt.fault or attempt.note:
        say(args, f"  {OUTCOMES[attempt.outcome]:7} {attempt.fault or attempt.note}")


def _conclude(args: argparse.Namespace, record: Record, folder: Path, was_stopped: bool) -> int:
    verdict, outcomes = record.verdict(), {row.id: record.outcome(row.id) for row in record.rows()}
    say(args, f"Verdict: {verdict_words(record)}")
    for step in next_steps(folder):
        warn(step)
    rows = [
        {"row": row_id, "outcome": outcome, "attempts": [asdict(one) for one in record.attempts_at(row_id)]}
        for row_id, outcome in outcomes.items()
    ]
    status = "stopped" if was_stopped else "completed" if verdict == "passed" else "failed"
    print_json(
        args,
        {"status": status, "verdict": verdict, "record": str(folder), "marks": record.marks, "rows": rows},
    )
    return STOPPED if was_stopped else COMPLETED if verdict == "passed" else FAILED
