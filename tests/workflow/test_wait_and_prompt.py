import json
import time
from datetime import datetime

import pytest

from sequencer.engine.engine import Engine
from sequencer.engine.signals import Sample
from sequencer.workflow.problems import InputError
from sequencer.workflow.rig import Rig
from tests.runs import plan_of, simulated
from tests.workflow.checking import MODULE, the_error, warnings


class Live:
    """An engine as a run has it, with a battery at rest."""

    def __init__(self, text, started="2030-01-30 22:00"):
        plan = plan_of(text, MODULE, Rig(use="run"))
        self.engine = Engine(plan, started_unix_s=datetime.fromisoformat(started).timestamp())
        self.at(0)

    def at(self, time_s):
        self.engine.tick(time_s, Sample(time_s, 7.8, 0.0, 22.0, epoch=self.engine.output.epoch))
        return self.engine.status

    @property
    def step(self):
        return self.engine.execution.step


@pytest.mark.parametrize(
    ("until", "hours"),
    [
        ("06:30", 8.5),
        ("6:30", 8.5),
        ("23:00:00", 1),
        ("22:00", 24),
        ("24:00", 2),
        ("2030-02-01 10:00", 36),
        ("2030-01-31", 2),
    ],
)
def test_a_wait_ends_at_the_next_such_time(until, hours):
    run = Live(f"- type: wait\n  until_time: {until}")
    assert run.at(hours * 3600 - 1) is None
    assert run.at(hours * 3600) == "completed"
    assert run.engine.journal.take().steps[-1].end == "until_time"


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="Windows cannot change the zone of one process")
def test_a_wait_through_a_change_of_the_clocks_ends_by_the_wall_clock(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        deadline_s = Live("- {type: wait, until_time: '06:00'}", "2030-03-30 22:00").engine.deadline_s
    time.tzset()
    assert deadline_s == 7 * 3600


def test_a_pause_or_a_crash_does_not_move_the_time_waited_for():
    text = "- {type: wait, until_time: '23:00'}"
    paused, crashed = Live(text), Live(text)
    paused.engine.hold("operator")
    paused.at(1000)
    paused.engine.release("operator")
    paused.at(1001)
    assert (paused.at(3599), paused.at(3600)) == (None, "completed")

    resumed = Engine(crashed.engine.plan, started_unix_s=crashed.engine.unix_s)
    resumed.restore(json.loads(json.dumps(crashed.engine.checkpoint())))
    crashed.engine = resumed
    crashed.at(7200)
    assert crashed.at(7201) == "completed"


def test_a_date_that_is_past_is_doubted_and_a_loop_around_it_lets_the_tick_end():
    wait = "{type: wait, until_time: 2001-01-01 00:00}"
    assert "is past" in warnings(f"- {wait}")
    assert Live(f"- {{type: cycle, times: 0, steps: [{wait}]}}").at(1) is None
    assert Live("- {type: cycle, times: 0, steps: [{type: prompt, message: Hi, ask: nothing}]}").at(1) is None


@pytest.mark.parametrize(
    "until", ["25:00", "6 pm", "06:30 pm", "630", "2030-02-30", "01/02/2030", "tomorrow"]
)
def test_a_time_that_is_not_plain_is_refused(until):
    assert "on the 24-hour clock" in the_error(f"- type: wait\n  until_time: {until}")


def test_a_confirmation_holds_the_run_with_outputs_off_until_it_is_given():
    run = Live("- {type: prompt, message: Clamp it}\n- {type: discharge, current: 1, timeout: 5}")
    run.at(86400)
    assert (run.step.question, run.engine.output.role) == ("Clamp it", None)
    for refusal in ("no", "Stop", "q"):
        with pytest.raises(InputError, match="waits until you confirm"):
            run.step.answer(refusal)
    run.step.answer("")
    run.at(86401)
    assert run.engine.output.role == "load"


@pytest.mark.parametrize(
    ("ask", "bad", "typed", "test"),
    [
        ("yes_no", "perhaps", "N", 'not q.answer and q.answer == "no"'),
        ("value", "", "1,5 A", "q.answer == 1500 mA"),
        ("value", " ", "0123", 'q.answer == "0123"'),
        ("value", None, "Left side", 'q.answer == "left side"'),
    ],
)
def test_later_steps_can_use_the_answer(ask, bad, typed, test):
    run = Live(
        f"- {{type: prompt, name: q, message: '?', ask: {ask}}}\n- type: wait\n  timeout: 9\n  if: {test}"
    )
    with pytest.raises(InputError):
        run.step.answer(bad)
    run.step.answer(typed)
    run.at(1)
    assert run.step.TYPE == "wait"


def test_an_unanswered_question_takes_its_default_at_the_timeout():
    run = Live("- {type: prompt, message: '?', ask: value, default: 4, timeout: 1 min, expect: answer == 4}")
    assert (run.at(59), run.at(60)) == (None, "completed")


def test_a_simulation_asks_nobody():
    outcome = simulated(
        """
        params: {rest: 3 s}
        steps:
          - {type: prompt, message: Starting, ask: nothing}
          - {type: prompt, message: Ready?}
          - {type: prompt, message: Deep?, ask: yes_no, default: no, expect: not answer}
          - {type: prompt, message: How long?, param: rest}
          - {type: wait, timeout: $rest}
        """
    )
    assert (outcome.status, outcome.said("message")) == ("completed", ["Starting"])
    assert outcome.steps[-1].duration_s == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("ask: value", '"message" is missing'),
        ("message: a, ask: number", "Use one of: nothing, confirm, yes_no, value"),
        ("message: a, param: rate", 'Declare it under "params:"'),
        ("message: a, ask: yes_no, default: 3", "yes or no"),
        ("message: a, default: 3", "has no answer to keep"),
    ],
)
def test_a_bad_prompt_is_refused(keys, message):
    assert message in the_error(f"- {{type: prompt, {keys}}}")
