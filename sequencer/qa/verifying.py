"""Checks a bundle, offline, against the keys that the reader trusts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from sequencer.qa.bundle import unpacked
from sequencer.qa.changes import changes
from sequencer.qa.folder import is_record, read_record
from sequencer.qa.keys import fingerprint, same_name
from sequencer.qa.record import Record
from sequencer.qa.signatures import Statement, read_signatures
from sequencer.workflow.problems import InputError


@dataclass(frozen=True)
class Verification:
    # Empty if it is verified. Each names the part.
    problems: tuple[str, ...]
    # Nothing in these can be relied on while there are problems.
    record: Record | None
    signatures: tuple[Statement, ...]


def verify(path: Path, trusted: Mapping[str, str]) -> Verification:
    """`path` is a bundle or a record's folder; `trusted` is from `keys.read_trusted`."""
    with unpacked(path) as (folder, problems):
        statements, broken = read_signatures(folder)
        record = None
        if not (statements or broken or problems or is_record(folder)):
            raise InputError(f"{path}: holds no QA record. Name a bundle from `qa export`, or a record.")
        problems += changes(folder, strictly=True)
        try:
            record = read_record(folder)
        except InputError:
            # A record that was changed may well be unreadable, and the change is the news.
            if not problems:
                raise
    if not statements and not broken:
        problems.append("Nobody has signed this record.")
    problems += _distrust(statements, trusted)
    if record and statements:
        problems += role_problems(record, statements)
    return Verification(tuple(problems), record, tuple(statements))


def role_problems(record: Record, statements: list[Statement]) -> Iterator[str]:
    """Each test that was begun needs a tester's signature, and then another person's as witness."""
    signed = {test for one in statements for test in one.tests}
    for test in sorted(signed.union(record.tests_begun)):
        yield from _problems_of_test(test, [one for one in statements if test in one.tests])


def _distrust(statements: list[Statement], trusted: Mapping[str, str]) -> Iterator[str]:
    for one in statements:
        who = f"{one.path}: the key of the {one.role}, {one.name} ({fingerprint(one.public_key)}),"
        if one.public_key not in trusted:
            yield f"{who} is not among the trusted keys."
        elif not same_name(trusted[one.public_key], one.name):
            yield f"{who} is trusted as that of {trusted[one.public_key]}."


def _problems_of_test(test: int, statements: list[Statement]) -> Iterator[str]:
    testers, witnesses = ([one for one in statements if one.role == role] for role in ("tester", "witness"))
    if not testers or not witnesses:
        lacking = " and no ".join(
            role for role, some in (("tester", testers), ("witness", witnesses)) if not some
        )
        yield f"Test {test}: no {lacking} has signed it."
    elif witnesses[-1].number < testers[0].number:
        yield f"Test {test}: the witness signed before the tester."
    for witness in witnesses:
        if any(tester.is_by(witness.name, witness.public_key) for tester in testers):
            yield f"Test {test}: one person, {witness.name}, signed as both tester and witness."
