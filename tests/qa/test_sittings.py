import pytest

from sequencer.qa.folder import read_record
from sequencer.qa.tester import Answer, StoppedError
from sequencer.workflow.problems import InputError
from tests.qa.people import Scripted, outcomes, procedure_file, qa, record_of, sitting

TWO_LOOKS = """
- {procedure: Look at the case., passes_if: It is whole.}
- {procedure: Look at the terminals., passes_if: [They are clean., They are tight.]}
"""


def test_a_stopped_sitting_is_continued_where_it_was_left(tmp_path):
    folder = record_of(procedure_file(tmp_path, TWO_LOOKS))
    with sitting(folder, Scripted(Answer(), Answer(), None)) as today:
        today.run_row("1.1")
        with pytest.raises(StoppedError):
            today.run_row("1.2")
    assert read_record(folder).verdict() == "incomplete"
    (tmp_path / "check.yaml").unlink()
    with sitting(folder, Scripted(Answer(), Answer())) as tomorrow:
        assert tomorrow.pending() == ["1.2"]
        tomorrow.run_row("1.2")
    record = read_record(folder)
    assert [(one.row, one.sitting, one.outcome) for one in record.attempts] == [
        ("1.1", 1, "passed"),
        ("1.2", 1, "not_run"),
        ("1.2", 2, "passed"),
    ]
    assert record.verdict() == "passed"


def test_a_repeat_that_is_broken_off_does_not_wipe_out_a_failure(tmp_path):
    folder = record_of(procedure_file(tmp_path, TWO_LOOKS))
    with sitting(folder, Scripted(Answer("failed"), Answer("not_run"), Answer())) as today:
        seen = [(today.run_row("1.1"), read_record(folder).outcome("1.1"))[1] for _ in range(3)]
    assert seen == ["failed", "failed", "passed"]
    assert len(read_record(folder).attempts) == 3


def test_an_attempt_is_on_record_even_if_the_program_dies_in_it(tmp_path):
    folder = record_of(procedure_file(tmp_path, TWO_LOOKS))
    with sitting(folder, Scripted(lambda: 1 / 0)) as today, pytest.raises(ZeroDivisionError):
        today.run_row("1.1")
    assert [(one.outcome, one.note) for one in read_record(folder).attempts] == [
        ("not_run", "It was interrupted.")
    ]


def test_a_typed_value_is_judged_by_its_limits_and_asked_again_if_it_is_no_value(tmp_path):
    row = "- {procedure: Measure., passes_if: {text: In range., value: voltage, min: 7 V, max: 8.4 V}}"
    tester = Scripted(Answer(value="7 A"), Answer(value="8,41"), Answer(value="7000 mV"))
    with sitting(record_of(procedure_file(tmp_path, row)), tester) as today:
        judged = [today.run_row("1.1").judgements[0] for _ in range(2)]
    assert [(one.outcome, one.measured) for one in judged] == [("failed", "8.41 V"), ("passed", "7 V")]
    assert "wrong unit" in tester.told[0]


def test_a_typed_value_keeps_the_digits_that_fail_it(tmp_path):
    row = "- {procedure: Measure., passes_if: {text: In range., value: voltage, max: 10 V}}"
    with sitting(record_of(procedure_file(tmp_path, row)), Scripted(Answer(value="10.00012"))) as today:
        (judged,) = today.run_row("1.1").judgements
    assert (judged.outcome, judged.measured) == ("failed", "10.00012 V")


def test_an_instruction_is_given_with_no_bench_if_its_row_needs_none(tmp_path):
    row = "- {procedure: Try the stop., do: [{ask: Press the red button.}], passes_if: It latches.}"
    tester = Scripted(Answer(), Answer())
    with sitting(record_of(procedure_file(tmp_path, row)), tester) as today:
        assert today.run_row("1.1").marks == ()
    assert [question.text for question in tester.asked] == ["Press the red button.", "It latches."]


def test_a_cable_that_only_the_program_pulled_marks_the_row_emulated(tmp_path, virtual_time):
    row = "- {procedure: Pull it., do: [{unplug: load}], passes_if: Its lamp goes out.}"
    with sitting(record_of(procedure_file(tmp_path, row)), Scripted(Answer())) as today:
        assert today.run_row("1.1").marks == ("emulated",)


def test_a_pass_that_needs_a_photo_is_not_taken_without_one(tmp_path):
    photo = tmp_path / "case.jpg"
    photo.write_bytes(b"picture")
    folder = record_of(
        procedure_file(tmp_path, "- {procedure: Look., passes_if: {text: Whole., photo: true}}")
    )
    tester = Scripted(Answer(), Answer(photos=(tmp_path / "nothing.jpg",)), Answer(photos=(photo,)))
    with sitting(folder, tester) as today:
        (kept,) = today.run_row("1.1").judgements[0].files
    assert len(tester.told) == 2
    assert (folder / kept).read_bytes() == b"picture"


def test_not_applicable_needs_a_reason_and_does_not_pass_a_record_alone(tmp_path):
    folder = record_of(procedure_file(tmp_path, "- {procedure: Look., passes_if: Whole.}"))
    with sitting(
        folder, Scripted(Answer("not_applicable"), Answer("not_applicable", comment="No case."))
    ) as today:
        assert today.run_row("1.1").judgements[0].comment == "No case."
    assert read_record(folder).verdict() == "incomplete"


def test_a_record_is_open_in_one_place_at_a_time(tmp_path):
    folder = record_of(procedure_file(tmp_path, TWO_LOOKS))
    with sitting(folder, Scripted()), pytest.raises(InputError, match="another"), sitting(folder, Scripted()):
        pass


def test_a_limit_cannot_be_loosened_in_a_record_that_has_begun(tmp_path):
    row = "- {procedure: Measure., passes_if: {text: In range., value: voltage, min: 7 V}}"
    folder = record_of(procedure_file(tmp_path, row))
    (folder / "procedure.yaml").write_bytes((folder / "procedure.yaml").read_bytes().replace(b"7 V", b"5 V"))
    with pytest.raises(InputError, match="has been edited"):
        sitting(folder, Scripted())


def test_a_machine_judges_results_refusals_and_aborts_and_leaves_the_rest_not_run(tmp_path, capsys):
    runs = """
    runs:
      pulse: {steps: [{type: discharge, name: pulse, current: 3.6 A, min_voltage: 6 V, timeout: 10 s}]}
      trips:
        limits: {min_voltage: 7.8 V}
        steps: [{type: wait, name: rest, timeout: 2 s}, {type: discharge, name: pulse, current: 6 A, timeout: 9 s}]
      too_much: {workflow: hybrid-module, set: {discharge_current: 50 A}}
    """
    rows = """
    - {procedure: Ten mAh., run: pulse, passes_if: {text: A, that: 9.9 mAh < pulse.charge_ah < 10.1 mAh}}
    - {procedure: Too strict., run: pulse, passes_if: {text: A, that: pulse.charge_ah > 11 mAh}}
    - {procedure: Refused., check: too_much, passes_if: {text: A, that: status == "refused", says: its range}}
    - {procedure: For another reason., check: too_much, passes_if: {text: A, that: status == "refused", says: hot}}
    - {procedure: Not refused., check: pulse, passes_if: {text: A, that: status == "refused"}}
    - {procedure: Must abort., run: trips, passes_if: {text: A, that: status == "aborted", says: min_voltage limit}}
    - {procedure: Aborts unasked., run: trips, passes_if: {text: A, that: rest.end_v > 7 V}}
    - {procedure: No value., run: pulse, passes_if: {text: A, that: not cell2.bypassed}}
    - {procedure: Look., passes_if: It is whole.}
    """
    status, report = qa(
        capsys, "run", procedure_file(tmp_path, rows, runs), "--yes", "--out", tmp_path / "qa"
    )
    assert (
        " ".join(outcomes(report).values())
        == "passed failed passed failed failed passed failed failed not_run"
    )
    assert (status, report["verdict"], report["marks"]) == (1, "failed", ["simulated"])


def test_an_event_is_found_by_its_kind_and_words_and_a_miss_lists_those_that_happened(tmp_path, capsys):
    rows = """
    - procedure: Rest.
      run: {steps: [{type: wait, timeout: 2 s}]}
      passes_if:
        - {text: A, event: step_ended, says: by timeout}
        - {text: B, event: step_ended, says: by min_voltage}
        - {text: C, event: step_endet}
    """
    _, report = qa(capsys, "run", procedure_file(tmp_path, rows), "--yes", "--out", tmp_path / "qa")
    judged = report["rows"][0]["attempts"][0]["judgements"]
    assert [one["outcome"] for one in judged] == ["passed", "failed", "failed"]
    assert judged[2]["measured"] == "no such event, only step_started, step_ended, completed"


def test_a_module_that_fails_its_first_test_is_not_charged(tmp_path, capsys):
    status, report = qa(
        capsys, "run", "incoming-inspection", "--yes", "--set", "min_ocv=8V", "--out", tmp_path
    )
    assert (status, outcomes(report)) == (1, {"1.1": "not_run", "1.2": "failed", "2.1": "not_run"})
    assert [one["outcome"] for one in report["rows"][1]["attempts"][0]["judgements"]] == ["failed", "passed"]
    assert report["rows"][2]["attempts"][0]["runs"] == []
