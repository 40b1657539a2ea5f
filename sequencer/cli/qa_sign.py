"""`sequencer qa keygen`, `sign`, `export`, `verify` and `revise`."""

import argparse
import getpass
import os
import sys
from collections.abc import Callable
from pathlib import Path

from sequencer.cli.output import COMPLETED, FAILED, print_json, say, warn
from sequencer.cli.qa_next_steps import next_steps
from sequencer.qa import bundle, keys, signing
from sequencer.qa.folder import read_record
from sequencer.qa.printing import write_sheets
from sequencer.qa.sheet import tally, verdict_words
from sequencer.qa.signatures import Statement, read_signatures
from sequencer.qa.verifying import role_problems, verify
from sequencer.workflow.problems import InputError
from sequencer.workflow.text import read_text

PASSPHRASE_VARIABLE = "SEQUENCER_PASSPHRASE"
_Act = Callable[[argparse.Namespace], int]


def add_actions(action: Callable[[str, str, _Act], argparse.ArgumentParser]) -> None:
    keygen = action("keygen", "make a person's key, protected by a passphrase", _keygen)
    keygen.add_argument("key", metavar="KEY", type=Path, help="the file to write; KEY.pub goes beside it")
    keygen.add_argument("--name", required=True, help="its owner, as the sheet will show")
    sign = action("sign", "sign a record, as its tester or as its witness", _sign)
    export = action("export", "pack a signed record into one file, for an auditor", _export)
    check = action("verify", "check a bundle against the keys that you trust", _verify)
    revise = action("revise", "begin the next revision of a signed record", _revise)
    for parser in (sign, export, revise):
        parser.add_argument("record", metavar="RECORD", type=Path, help="the folder that `qa run` made")
    sign.add_argument("--key", metavar="KEY", type=Path, required=True, help="your own, from `qa keygen`")
    sign.add_argument("--role", choices=tuple(signing.MEANINGS), required=True, help="the tester signs first")
    sign.add_argument("--test", metavar="N", type=int, action="append", default=[], help="only this test")
    sign.add_argument("--meaning", metavar="TEXT", default="", help="what your signature says")
    for parser in (keygen, sign):
        parser.add_argument(
            "--passphrase-file",
            metavar="FILE",
            type=Path,
            help=f"or set {PASSPHRASE_VARIABLE}; else it is asked",
        )
    export.add_argument("--out", metavar="FILE", type=Path, help="default: the record's name, with .zip")
    check.add_argument("bundle", metavar="BUNDLE", type=Path, help="a file from `qa export`, or a record")
    check.add_argument(
        "--trusted",
        metavar="FILE",
        type=Path,
        action="append",
        required=True,
        help="a .pub file, or a list of their lines; may be given again",
    )
    revise.add_argument("--reason", metavar="TEXT", required=True, help="what is being corrected")


def _passphrase(args: argparse.Namespace, *, is_new: bool = False) -> str:
    if args.passphrase_file:
        return read_text(args.passphrase_file, 10_000).partition("\n")[0]
    if given := os.environ.get(PASSPHRASE_VARIABLE):
        return given
    nobody = InputError(
        f"nobody can be asked the passphrase. Set {PASSPHRASE_VARIABLE}, or give --passphrase-file."
    )
    if args.yes or not sys.stdin.isatty():
        raise nobody
    try:
        if not is_new:
            return getpass.getpass(f"Passphrase of {args.key}: ")
        typed = getpass.getpass(f"New passphrase, of {keys.SHORTEST_PASSPHRASE} characters or more: ")
        keys.refuse_short(typed)
        if getpass.getpass("Once more: ") != typed:
            raise InputError("the two passphrases differ, so no key was made. Try again.")
    except EOFError:
        raise nobody from None
    return typed


def _keygen(args: argparse.Namespace) -> int:
    keys.refuse_taken(args.key)
    signer = keys.make_key(args.key, args.name, _passphrase(args, is_new=True))
    public, mark = keys.public_file(args.key), keys.fingerprint(signer.public_key)
    say(
        args,
        f"Keep this to yourself: {args.key}\nGive this to whoever verifies: {public}\n{mark} {signer.name}",
    )
    print_json(
        args, {"status": "completed", "key": str(args.key), "public": str(public), "fingerprint": mark}
    )
    return COMPLETED


def _sign(args: argparse.Namespace) -> int:
    record = read_record(args.record)
    keys.read_locked(args.key)
    warn(f"{record.title}: {verdict_words(record)}")
    if testers := dict.fromkeys(sitting.tester for sitting in record.sittings):
        warn(f"Run by: {', '.join(testers)}")
    warn(f"You sign as {args.role}: “{args.meaning or signing.MEANINGS[args.role]}”")
    signer = keys.unlock(args.key, _passphrase(args))
    statement = signing.sign(
        args.record, signer, args.role, tests=args.test, meaning=args.meaning, paper=args.paper
    )
    say(args, f"Signed: {_in_words(statement)}")
    for step in next_steps(args.record):
        warn(step)
    print_json(args, {"status": "completed", "record": str(args.record), "signature": _as_json(statement)})
    return COMPLETED


def _export(args: argparse.Namespace) -> int:
    name = f"{args.record.resolve().name}.zip"
    wanted = args.out / name if args.out and args.out.is_dir() else args.out or Path(name)
    path = bundle.export(args.record, wanted)
    if path != wanted:
        warn(f"warning: {wanted} exists, and is left as it was. Hand over the new bundle.")
    if lacking := list(role_problems(read_record(args.record), read_signatures(args.record)[0])):
        warn(
            "\n  ".join(
                ["warning: this bundle will not verify. Have it signed, and export it again.", *lacking]
            )
        )
    say(args, f"Bundle: {path}")
    print_json(args, {"status": "completed", "bundle": str(path)})
    return COMPLETED


def _verify(args: argparse.Namespace) -> int:
    found = verify(args.bundle, keys.read_trusted(args.trusted))
    record = None if found.problems else found.record
    if record:
        say(
            args,
            f"Verified: {record.title}. Record {record.id}, revision {record.revision}, is as it was signed.",
        )
        say(args, "\n".join(f"  {_in_words(one)}" for one in found.signatures))
        marks = f" The evidence is {', '.join(record.marks).upper()}." if record.marks else ""
        say(args, f"Its verdict: {record.verdict().upper()}. {tally(record)}.{marks}")
    else:
        say(args, "\n  ".join(["NOT VERIFIED:", *found.problems]))
    print_json(
        args,
        {
            "status": "completed" if record else "failed",
            "verified": bool(record),
            "problems": found.problems,
            "verdict": record and record.verdict(),
            "marks": record and record.marks,
            "signatures": [_as_json(one) for one in found.signatures],
        },
    )
    return COMPLETED if record else FAILED


def _revise(args: argparse.Namespace) -> int:
    folder = signing.revise(args.record, args.reason)
    write_sheets(folder)
    say(args, f"Revision: {folder}")
    for step in next_steps(folder):
        warn(step)
    print_json(args, {"status": "completed", "record": str(folder)})
    return COMPLETED


def _in_words(one: Statement) -> str:
    tests = f"test{'s' * (len(one.tests) > 1)} {', '.join(map(str, one.tests))}"
    return f"{one.name}, {one.role} of {tests}, {one.signed_at}: “{one.meaning}”"


def _as_json(one: Statement) -> dict[str, object]:
    shown = {name: getattr(one, name) for name in ("name", "role", "signed_at", "meaning", "tests")}
    return shown | {"fingerprint": keys.fingerprint(one.public_key)}
