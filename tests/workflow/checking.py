"""Runs commands in this process, for tests of what a user sees."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from sequencer.cli.main import main
from sequencer.workflow.problems import InputError
from sequencer.workflow.rig import Rig
from tests.runs import plan_of

MODULE = "nimh:6:6.5Ah"


class Done(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def sequencer(*words):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main([str(word) for word in words])
    return Done(status, out.getvalue(), err.getvalue())


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def errors(text, battery=MODULE, rig=None, **params):
    try:
        plan_of(text, battery, rig or Rig(), **params)
    except InputError as error:
        return [str(problem) for problem in error.problems if problem.severity == "error"]
    return []


def the_error(text, battery=MODULE, rig=None, **params):
    found = errors(text, battery, rig, **params)
    assert len(found) == 1, found
    return found[0]


def warnings(text, battery=MODULE, rig=None):
    return "\n".join(map(str, plan_of(text, battery, rig or Rig()).warnings))
