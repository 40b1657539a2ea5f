"""A refusal on the page names the page's own fields and buttons."""

import pytest

from sequencer.record.logs import read_log
from sequencer.steps.registry import step_types
from sequencer.web.pages.remedies import in_page_words
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError
from sequencer.workflow.recipe import Recipe
from sequencer.workflow.rig import Rig


def shown(action, *arguments):
    with pytest.raises(InputError) as refusal:
        action(*arguments)
    words = in_page_words(str(refusal.value))
    assert "--" not in words and "`" not in words, words
    return words


@pytest.mark.parametrize(
    ("text", "battery", "words"),
    [
        ("- {type: discharge, current: 1 C, timeout: 1 h}", None, "“Battery rating” nimh:6:6.5Ah"),
        ("- {type: wait, timeout: 1 h}", "nimh:six", "“Battery rating”: "),
        ("params: {rest: }\nsteps: [{type: wait, timeout: $rest}]", None, "Give one under “Parameters”."),
    ],
)
def test_a_workflows_refusal_names_the_field(text, battery, words):
    assert words in shown(make_plan, Recipe("mine.yaml", text, battery=battery), Rig(), step_types())


def test_a_logs_refusal_names_the_field(tmp_path):
    (log := tmp_path / "log.csv").write_text("Voltage (V),Current (A)\n4.1,-1\n4.0,-1\n", encoding="utf-8")
    assert "give “Interval”" in shown(read_log, log)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("to be sure, run `sequencer off --bench /a b/c.yaml`.", "to be sure, press “Stop everything”."),
        ("If so, add --allow-low.", "If so, tick “Start on a battery that is deeply discharged”."),
        ("Choose another folder with --out.", "Choose another folder with --out."),
        ("cell--battery.csv:2: is empty.", "cell--battery.csv:2: is empty."),
    ],
)
def test_a_command_becomes_its_button_and_what_is_no_field_is_left(message, words):
    assert in_page_words(message) == words
