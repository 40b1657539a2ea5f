import json
import sqlite3
from contextlib import closing

import pytest

from sequencer.cli.main import main
from sequencer.engine.results import Row, StepResult
from sequencer.record.reader import Run
from tests.reports.made_runs import Recording, capacity_run, cycling_run


def correct(folder, *words):
    return main(["correct", str(folder), *words])


def raw_data(folder):
    with closing(sqlite3.connect(folder / "run.sqlite")) as db:
        return [line for line in db.iterdump() if not line.startswith('INSERT INTO "corrections"')]


def recorded(tmp_path, readings):
    """One discharge at 4 V, from (seconds, amperes, Ah so far)."""
    run = Recording(tmp_path)
    rows = [Row(time_s, 1, 4.0, -amps, None, ah, 4 * ah) for time_s, amps, ah in readings]
    totals = {"charge_ah": rows[-1].charge_ah, "energy_wh": rows[-1].energy_wh, "end_v": 4.0}
    run.writer.write(rows=rows, steps=[StepResult(1, "discharge", None, None, -1, 0, end="done", **totals)])
    return run.close()


def test_excluding_a_wild_sample_restores_the_true_totals_and_keeps_the_raw_data(tmp_path, capsys):
    folder = capacity_run(tmp_path, wild={1800: (7.0, -362.0)})
    before = raw_data(folder)
    assert Run(folder).steps[0].charge_ah == pytest.approx(3.0)
    assert correct(folder, "exclude", "0:30:02", "--reason", "spike") == 0
    assert "2.0000 Ah, 14.000 Wh; it was 3.0000 Ah, 21.000 Wh" in capsys.readouterr().out
    run = Run(folder)
    assert (run.steps[0].charge_ah, run.steps[0].energy_wh) == pytest.approx((2, 14))
    assert run.samples(step=1)["charge_ah"].iloc[-1] == pytest.approx(2)
    assert run.steps[1] == run.raw_steps[1]
    assert run.samples(raw=True)["current_a"].min() == -362
    assert raw_data(folder) == before


def test_undo_brings_the_sample_back_and_both_changes_stay_on_record(tmp_path, capsys):
    folder = capacity_run(tmp_path, wild={1800: (7.0, -362.0)})
    correct(folder, "exclude", "1800")
    assert correct(folder, "undo") == 0
    assert Run(folder).steps == Run(folder).raw_steps
    capsys.readouterr()
    correct(folder, "list", "--json")
    listed = json.loads(capsys.readouterr().out)["corrections"]
    assert [(c["kind"], c["undone"], c["undoes"]) for c in listed] == [
        ("exclude", True, None),
        ("undo", False, 1),
    ]


def test_overlapping_exclusions_are_bridged_once(tmp_path):
    folder = capacity_run(tmp_path, wild={600: (0.0, 0.0), 610: (0.0, 0.0), 620: (0.0, 0.0), 630: (0.0, 0.0)})
    correct(folder, "exclude", "600", "620")
    correct(folder, "exclude", "610", "630")
    step = Run(folder).steps[0]
    assert (step.charge_ah, step.energy_wh, step.details["excluded_samples"]) == pytest.approx((2, 14, 4))


def test_excluding_the_end_of_a_discharge_lowers_its_cycle_and_moves_its_end_voltage(tmp_path):
    folder = cycling_run(tmp_path)
    start_s = Run(folder).steps[2].start_s
    correct(folder, "exclude", f"{start_s + 1801}", f"{start_s + 3600}")
    run = Run(folder)
    assert (run.steps[2].end_v, run.cycles[0].capacity_ah, run.cycles[1].gain) == pytest.approx((7, 2, 1.2))


def test_excluding_everything_leaves_nothing_counted(tmp_path):
    folder = cycling_run(tmp_path)
    correct(folder, "exclude", "0", "99h")
    run = Run(folder)
    assert run.samples().empty
    assert {(step.charge_ah, step.end_v) for step in run.steps} == {(0, None)}


def test_a_wild_reading_that_was_never_counted_is_not_taken_off(tmp_path):
    folder = recorded(tmp_path, [(0, 1, 0), (360, 1, 0.1), (720, 99, 0.2), (1080, 1, 0.3)])
    correct(folder, "exclude", "720")
    assert Run(folder).steps[0].charge_ah == pytest.approx(0.3)


def test_an_interruption_beside_an_excluded_sample_is_not_filled_with_current(tmp_path):
    folder = recorded(tmp_path, [(0, 1, 0), (36, 1, 0.01), (72, 1, 0.02), (36072, 1, 0.02), (36108, 1, 0.03)])
    correct(folder, "exclude", "72")
    assert Run(folder).steps[0].charge_ah == pytest.approx(0.03)


def test_excluding_part_of_the_follow_up_changes_no_total(tmp_path):
    folder = recorded(tmp_path, [(0, 1, 0), (360, 1, 0.1), (720, 0, 0.1), (1080, 0, 0.1)])
    correct(folder, "exclude", "720")
    assert Run(folder).steps[0].charge_ah == pytest.approx(0.1)


def test_a_peak_that_was_an_excluded_sample_is_replaced(tmp_path):
    folder = Recording(tmp_path).step("charge", 1, 600, (7, 9), wild={300: (12.0, 1.0)}, peak_v=12.0).close()
    correct(folder, "exclude", "300")
    assert Run(folder).steps[0].details["peak_v"] == 9


def test_identity_and_notes_can_be_corrected_while_the_run_is_live(tmp_path):
    live = Recording(tmp_path, durable=True).step("discharge", -2, 3600)
    assert correct(live.folder, "identity", "--serial", "0071", "--brand", "") == 0
    assert correct(live.folder, "annotate", "2026-01-05 19:00", "fan on") == 0
    run = Run(live.step("wait", 0, 60).close())
    assert (run.info.label.brand, run.info.label.model, run.info.label.serial) == ("", "NP2", "0071")
    assert run.raw_info.label.serial == "A17"
    assert str(run.corrections[1]) == "Note at 1800 s: fan on"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["exclude", "5h"], "Give a time from 0 s to 3620 s"),
        (["exclude", "20", "10"], "Give the earlier time first"),
        (["exclude", "11", "12"], "has no sample from 11 s to 12 s"),
        (["exclude", "3 V"], "TIME"),
        (["exclude", "2026-13-01"], "is not a date and time"),
        (["annotate", "10", " "], "the note is empty"),
        (["identity"], "nothing to change"),
        (["undo", "4"], "no correction to undo"),
    ],
)
def test_a_correction_that_makes_no_sense_is_refused_and_not_stored(tmp_path, capsys, words, said):
    folder = capacity_run(tmp_path)
    assert correct(folder, *words) == 2
    assert said in capsys.readouterr().err
    assert Run(folder).corrections == ()


def test_an_exclusion_in_a_chargers_program_corrects_its_cycle_and_its_capacity(tmp_path):
    """2 A out for an hour with one reading of 362 A, which adds 1 Ah, and then 2.5 A in for an hour."""
    run = Recording(tmp_path)
    out = [
        Row(t, 1, 7.0, -2.0, None, ah := t / 1800 + (t >= 1800) / 2 + (t > 1800) / 2, 7 * ah)
        for t in range(0, 3601, 10)
    ]
    out[180] = out[180]._replace(current_a=-362.0)
    back = [Row(3610 + t, 1, 8.0, 2.5, None, 3 + t / 1440, 21 + t / 180) for t in range(0, 3601, 10)]
    keys = (
        "phase",
        "start_s",
        "end_s",
        "start_v",
        "end_v",
        "before_ah",
        "duration_s",
        "charge_ah",
        "energy_wh",
    )
    phases = [
        dict(zip(keys, figures, strict=True), whole=True)
        for figures in (
            ("discharging", 0, 3600, 7, 7, 0, 3600, 3, 21),
            ("charging", 3610, 7210, 8, 8, 3, 3600, 2.5, 20),
        )
    ]
    details = {"phases": phases, "charged_ah": 2.5, "discharged_ah": 3, "capacity_ah": 3, "capacity_wh": 21}
    step = StepResult(
        1, "program", None, None, 0, 0, end="done", charge_ah=5.5, energy_wh=41, details=details
    )
    run.writer.write(rows=out + back, steps=[step])
    folder = run.close()
    assert correct(folder, "exclude", "1800") == 0
    (cycle,), (step,) = Run(folder).cycles, Run(folder).steps
    assert (cycle.capacity_ah, cycle.energy_wh, cycle.charge_ah) == pytest.approx((2, 14, 2.5))
    assert (step.details["capacity_ah"], step.details["discharged_ah"], step.charge_ah) == pytest.approx(
        (2, 2, 4.5)
    )
    assert step.details["phases"][1]["before_ah"] == pytest.approx(2)

    assert correct(folder, "exclude", "3610", "3960") == 0
    assert Run(folder).cycles[0].charge_ah == pytest.approx(2.25)
    assert Run(folder).raw_steps[0].details == details
