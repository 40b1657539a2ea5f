import pytest

from sequencer.qa.procedure_reading import load_procedure
from sequencer.workflow.problems import InputError
from tests.qa.people import procedure_file, qa

REST = "{steps: [{type: wait, name: rest, timeout: 2 s}]}"


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("passes_if: {text: Fine., taht: voltage_v > 1}", 'unknown key "taht". Did you mean "that"?'),
        ("do: [{wait: 1 s}]", 'needs "passes_if"'),
        ("passes_if: {text: Fine., that: voltage_v > 1}", "nothing to judge yet"),
        ("passes_if: {text: Fine., compare: voltage, tolerance: 5 mV}", "needs a live run"),
        (f"during: {REST}, passes_if: {{text: Fine., compare: voltage}}", '"tolerance" is missing'),
        (f"during: {REST}, passes_if: {{text: Fine., compare: voltage, tolerance: 1 A}}", "wrong unit"),
        (f"during: {REST}, do: [{{inject: voltage, value: 9 V}}], passes_if: Fine.", "must be enabled"),
        (f"run: {REST}, passes_if: {{text: Fine., that: voltage > 1}}", 'Did you mean "voltage_v"?'),
        (f"run: {REST}, passes_if: {{text: Fine., that: rset.end_v > 1}}", 'Did you mean "rest"?'),
        (f"run: {REST}, passes_if: {{text: Fine., that: rest.end_volts > 1}}", 'Did you mean "end_v"?'),
        (f"run: {REST}, passes_if: {{text: Fine., that: 2 > 1}}", "nothing that is measured"),
        (f"run: {REST}, passes_if: {{text: Fine., that: status == refused}}", "Text goes in quotes"),
        ("run: nowhere.yaml, passes_if: Fine.", "there is no file"),
        ("do: [{unplgu: load}], passes_if: Fine.", 'Did you mean "unplug"?'),
        ("passes_if: {text: Fine., value: voltage, min: 8 V, max: 7 V}", "Swap them"),
    ],
)
def test_a_slip_in_a_row_is_refused_with_its_line(tmp_path, row, said):
    with pytest.raises(InputError) as refusal:
        load_procedure(str(procedure_file(tmp_path, f"- {{procedure: Do it., {row}}}")))
    assert said in str(refusal.value)
    assert "check.yaml:7:" in str(refusal.value)


@pytest.mark.parametrize("row", ["{procedure: Look., pass_if: Fine.}", "{procedur: Look., passes_if: Fine.}"])
def test_a_misspelt_key_of_a_row_is_one_problem(tmp_path, row):
    with pytest.raises(InputError, match="Did you mean") as refusal:
        load_procedure(str(procedure_file(tmp_path, f"- {row}")))
    assert len(refusal.value.problems) == 1


def test_a_difference_in_fahrenheit_has_no_offset(tmp_path):
    row = f"""
    - procedure: Warm it.
      during: {REST}
      do: [{{inject: temperature, cell: 1, above_lowest: 9 °F}}]
      passes_if: {{text: Fine., compare: temperature, tolerance: +/- 1.8 °F}}
    """
    (read,) = load_procedure(str(procedure_file(tmp_path, row, "allow_injection: true"))).rows()
    assert read.actions[0].above_lowest == pytest.approx(5)
    assert read.criteria[0].of_mean.absolute == pytest.approx(1)


def test_a_faulty_workflow_is_refused_before_any_row_is_run(tmp_path, capsys):
    path = procedure_file(tmp_path, "- {procedure: Go., run: {steps: [{type: wiat}]}, passes_if: Fine.}")
    status, report = qa(capsys, "run", path, "--out", tmp_path / "qa")
    assert status == 2
    assert '"wait"' in report["reason"]
    assert not (tmp_path / "qa").exists()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--fault", "relay.weldde"], 'Did you mean "welded"?'),
        (["--fault", "bms.voltage_bias.9=50mV"], 'no cell "9"'),
        (["--fault", "bms.current_bias"], "not complete"),
        (["--fault", "relay.welded", "--bench", "pit-station"], "Add --emulate"),
        (["--rows", "4"], "from 1.1 to 1.1"),
        (["--meter", "dmm"], 'no meter "dmm"'),
        (["--set", "current=90A"], "outside its range"),
    ],
)
def test_bad_flags_leave_no_record(tmp_path, capsys, flags, said):
    top = "bench: pit-station\nparams: {current: {default: 20 A, max: 21 A}}"
    path = procedure_file(tmp_path, "- {procedure: Look., passes_if: Fine.}", top)
    status, report = qa(capsys, "run", path, "--battery", "lifepo4:3:60Ah", "--out", tmp_path / "qa", *flags)
    assert status == 2
    assert said in report["reason"]
    assert not (tmp_path / "qa").exists()


def test_a_procedure_of_a_newer_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="Upgrade"):
        load_procedure(str(procedure_file(tmp_path, "- {procedure: Look., passes_if: Fine.}", "version: 2")))
