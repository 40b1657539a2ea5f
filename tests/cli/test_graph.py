import re

import pytest

from sequencer.steps.registry import step_types
from tests.workflow.checking import sequencer, write


def arrows(drawing):
    return set(re.findall(r'(\w+) -->(?:\|"(\w+)"\|)? (\w+)', drawing))


def test_a_workflow_is_drawn_with_its_loops_and_branches(tmp_path):
    text = """
    - {type: wait, name: a, timeout: 1}
    - type: cycle
      times: 2
      steps: [{type: wait, timeout: 2, if: a.end_v > 1}, {type: wait, timeout: 3}]
    """
    drawing = sequencer("graph", write(tmp_path / "w.yaml", text)).out
    assert drawing.startswith("flowchart TD\n") and '"2.2. wait<br>timeout 3 s"' in drawing
    assert arrows(drawing) == {
        ("start", "", "s1"),
        ("s1", "", "s2_1_if"),
        ("s2_1_if", "yes", "s2_1"),
        ("s2_1_if", "no", "s2_2"),
        ("s2_1", "", "s2_2"),
        ("s2_2", "", "s2_again"),
        ("s2_again", "again", "s2_1_if"),
        ("s2_again", "done", "finish"),
    }


def test_a_users_text_is_never_mermaid_or_html(tmp_path):
    workflow = write(tmp_path / "w.yaml", '- type: prompt\n  message: |\n    a"] --> <b>\n    %%{init}%%')
    drawing = sequencer("graph", workflow, "--json").json["mermaid"]
    assert "message a#34;] --#62; #60;b#62; #37;#37;{init}#37;#37;" in drawing


@pytest.mark.parametrize("name", step_types())
def test_every_step_type_is_drawn_from_ready_to_done(name):
    drawing = sequencer("graph", name).out
    assert drawing.startswith("stateDiagram-v2\n    [*] --> ready\n")
    assert re.search(r"ready --> \w+: begin", drawing) and "done --> [*]" in drawing


def test_the_states_of_a_charge_and_of_a_run():
    assert "constant_current --> constant_voltage: voltage_reached" in sequencer("graph", "charge").out
    drawing = sequencer("graph", "run").out
    assert "held --> aborted: faulted" in drawing
    assert sorted(re.findall(r"(\w+) --> \[\*\]", drawing)) == ["aborted", "completed", "failed", "stopped"]


def test_a_workflow_with_a_problem_is_not_drawn(tmp_path):
    done = sequencer("graph", write(tmp_path / "w.yaml", "- type: wait"))
    assert (done.status, done.out) == (2, "") and "can never end" in done.err
