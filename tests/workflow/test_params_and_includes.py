import pytest

from tests.workflow.checking import errors, sequencer, the_error, write

WORKFLOW = """\
battery: nimh:6:6.5Ah
params:
  rate: {default: 0.1 C, min: 0.05 C, max: 1 C}
  rest: 5 min
  label: {default: '007', choices: ['007', spare]}
steps:
  - {type: charge, current: $rate, timeout: $rest}
  - {type: discharge, current: $rate, timeout: $rest, expect: duration_s == rest}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "w.yaml", WORKFLOW)


def settings(*words):
    done = sequencer("check", *words, "--json")
    assert done.status == 0, done.err
    return [step["settings"] for step in done.json["steps"]]


def test_set_wins_over_a_file_which_wins_over_the_default(tmp_path):
    write(tmp_path / "p.yaml", "Rate: 2 A\nrest: 1 h\n")
    assert settings("w.yaml")[0] == "current 0.65 A, timeout 5 min"
    assert settings("w.yaml", "--params", "p.yaml")[0] == "current 2 A, timeout 1 h"
    assert settings("w.yaml", "--params", "p.yaml", "--set", "rate=1,5A")[0] == "current 1.5 A, timeout 1 h"


def test_saved_parameters_load_again_and_are_never_overwritten(tmp_path):
    saved = sequencer("check", "w.yaml", "--set", "rate=C/5", "--save-params", "p.yaml", "--json")
    loaded = sequencer("check", "w.yaml", "--params", "p.yaml", "--json")
    assert loaded.json["params"] == saved.json["params"] == {"rate": "C/5", "rest": "5 min", "label": "007"}
    before = (tmp_path / "p.yaml").read_bytes()
    assert sequencer("check", "w.yaml", "--save-params", "p.yaml").status == 2
    assert (tmp_path / "p.yaml").read_bytes() == before


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"rate": "3 C"}, '--set: parameter "rate" is 3 C, outside its range. Give 1 C or less.'),
        ({"rate": "100 mA"}, "Give 0.05 C or more"),
        ({"rate": "5 V"}, "wrong unit for a current"),
        ({"rat": "1"}, 'unknown parameter "rat". Did you mean "rate"?'),
        ({"label": "spar"}, 'Did you mean "spare"?'),
    ],
)
def test_a_bad_value_is_reported_once_and_not_where_it_is_used(given, message):
    assert message in the_error(WORKFLOW, **given)


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ("{min: 1 A}", "has no value. Give one: --set rate=VALUE"),
        ("", "has no value"),
        ("{defualt: 1 A}", 'Did you mean "default"?'),
        ("{default: 1 A, min: 2 A, max: 1 A}", "min above its max"),
        ("{default: 1 A, min: little}", 'test.yaml:3:3: parameter "rate": "little" is not a current'),
        ("{default: 0,5 A}", "comma"),
        ("[1, 2]", "needs one value"),
    ],
)
def test_a_bad_declaration_is_reported_once(declaration, message):
    assert message in the_error(WORKFLOW.replace("{default: 0.1 C, min: 0.05 C, max: 1 C}", declaration))


def test_a_comma_that_splits_a_choice_is_named():
    found = errors(WORKFLOW.replace("['007', spare]", "['007', 1,5 A]"))
    assert len(found) == 1 and 'splits "1,5 A"' in found[0]


def test_the_battery_and_the_limits_can_be_parameters():
    text = """
    params: {cells: 2, top: 4.1 V/cell}
    battery: {chemistry: li-ion, cells: $cells, capacity: 2 Ah}
    limits: {max_voltage: $top}
    steps: [{type: charge, current: 1, voltage: 4.2 V/cell, timeout: 1}]
    """
    assert "voltage 12.6 V is above the workflow's max_voltage limit (12.3 V)" in the_error(
        text, None, cells="3"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rest: 1 h\nrate: 9 A\n", 'p.yaml:2:7: parameter "rate" is 9 A'),
        ("rate: [1]\nrest:\n", "p.yaml:1:7"),
        ("rate=1", "must be keys with values"),
        ("version: 2\nparams: {rate: 1}", "newer Sequencer"),
        (WORKFLOW, "is a workflow, not a parameter file"),
    ],
)
def test_a_bad_parameter_file_is_refused_at_its_own_line(tmp_path, text, message):
    done = sequencer("check", "w.yaml", "--params", write(tmp_path / "p.yaml", text))
    assert done.status == 2 and message in done.err


def test_an_included_workflow_is_found_beside_its_includer_and_takes_parameters(tmp_path):
    write(
        tmp_path / "lib/rest.yaml", "params: {time: 1 s}\nsteps: [{type: wait, name: rest, timeout: $time}]"
    )
    write(tmp_path / "lib/twice.yaml", "- {type: include, workflow: rest.yaml}\n" * 2)
    write(
        tmp_path / "main.yaml",
        """
        battery: nimh:6:6.5Ah
        params: {long: 7 s}
        steps:
          - {type: include, workflow: lib/twice.yaml}
          - type: cycle
            times: 2
            steps: [{type: include, workflow: lib/rest.yaml, params: {time: $long}}]
          - {type: include, workflow: lib/twice.yaml, if: rest.duration_s < 7}
        """,
    )
    steps = sequencer("simulate", "main.yaml", "--json", "--no-report").json["steps"]
    assert [(step["duration_s"], step["cycle"]) for step in steps] == [(1, None), (1, None), (7, 1), (7, 2)]


def test_an_included_workflow_runs_on_the_includers_battery_and_brings_its_limits(tmp_path):
    write(tmp_path / "in.yaml", f"limits: {{max_current: 1 C}}\n{WORKFLOW}")
    write(tmp_path / "main.yaml", "battery: nimh:4:2Ah\nsteps: [{type: include, workflow: in.yaml}]")
    assert settings("main.yaml")[0] == "current 0.2 A, timeout 5 min"
    assert sequencer("check", "main.yaml", "--json").json["limits"]["max_current"] == "2 A (the workflow's)"


@pytest.mark.parametrize(
    ("battery", "keys", "message"),
    [
        ("nimh:6:6.5Ah", "workflow: main.yaml", "includes itself"),
        ("nimh:6:6.5Ah", "workflow: back.yaml", "includes itself"),
        ("nimh:6:6.5Ah", "workflow: hybrid-modul", 'Did you mean "hybrid-module"?'),
        ("nimh:6:6.5Ah", "workflow: .", "cannot be read"),
        ("nimh:6:6.5Ah", "name: a", '"workflow" is missing'),
        ("nimh:6:6.5Ah", "workflow: w.yaml, params: {rate: 2 C}", 'main.yaml:2:58: parameter "rate" is 2 C'),
        ("li-ion:2:6.5Ah", "workflow: nickel.yaml", "is written for NiMH"),
        ("", "workflow: w.yaml", "Name it here too"),
    ],
)
def test_a_bad_include_is_reported_once(tmp_path, battery, keys, message):
    write(tmp_path / "back.yaml", "- {type: include, workflow: ./lib/../main.yaml}")
    write(tmp_path / "lib/other.yaml", "")
    write(tmp_path / "nickel.yaml", "battery: nimh:6:6.5Ah\nsteps: [{type: wait, timeout: 1}]")
    write(tmp_path / "main.yaml", f"battery: {battery}\nsteps: [{{type: include, {keys}}}]")
    done = sequencer("check", "main.yaml", "--json")
    assert done.status == 2 and message in done.err
    assert [problem["severity"] for problem in done.json["problems"]].count("error") == 1
