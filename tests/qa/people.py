"""A tester who answers from a script, and the `qa` command run in this process."""

import json
from textwrap import dedent

from sequencer.cli.main import main
from sequencer.qa.folder import new_record
from sequencer.qa.procedure_reading import load_procedure
from sequencer.qa.record import Conditions
from sequencer.qa.sitting import Sitting


class Scripted:
    def __init__(self, *answers):
        self.answers, self.asked, self.told = list(answers), [], []

    def tell(self, text):
        self.told.append(text)

    def ask(self, question):
        self.asked.append(question)
        answer = self.answers.pop(0)
        return answer() if callable(answer) else answer


def procedure_file(folder, rows, top=""):
    """One test with these rows."""
    path = folder / "check.yaml"
    listed = "".join(f"      {line}\n" for line in dedent(rows).strip().split("\n"))
    head = f"title: Check\nbattery: nimh:6:6.5Ah\n{dedent(top)}\ntests:\n  - title: One\n    rows:\n"
    path.write_text(head + listed, encoding="utf-8")
    return path


def record_of(path):
    return new_record(load_procedure(str(path)), path.parent / "qa")


def sitting(folder, tester, **conditions):
    return Sitting(folder, Conditions(**conditions), tester, name="Ada")


def qa(capsys, *words):
    """The exit status, and the object that --json prints."""
    capsys.readouterr()
    status = main(["qa", *map(str, words), "--json"])
    return status, json.loads(capsys.readouterr().out)


def outcomes(report):
    return {row["row"]: row["outcome"] for row in report["rows"]}
