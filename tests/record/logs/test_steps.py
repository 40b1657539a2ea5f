"""The sign, the steps, the cycles and the totals."""

import math
import random

import openpyxl
import pytest

from sequencer.cli.main import main
from sequencer.record.logs import LogOptions, read_log
from sequencer.record.reader import Run
from tests.record.logs.made_logs import PLAN, TOTALS, assert_totals, log_text, plain_text

HEADER = "time_s,voltage_V,current_A"


def kinds(result):
    return [step["type"] for step in result["steps"]]


def unsigned(plan, every_s=30):
    return log_text(HEADER, lambda r: f"{r.t},{r.v},{abs(r.a)}", plan, every_s)


def test_a_log_whose_discharge_is_positive_is_turned_round_and_says_so(imported):
    result = imported(log_text(HEADER, lambda r: f"{r.t},{r.v},{-r.a}"))
    assert_totals(result)
    assert "positive current is a discharge" in result["said"]
    assert Run(result["run"]).samples(step=4)["current_a"].max() == -1.5


def test_a_charge_that_runs_straight_into_a_discharge_is_split_though_it_has_no_sign(imported):
    result = imported(unsigned([(2, 1800, 3.6, 4.2), (-2, 1800, 4.0, 3.2)], every_s=5))
    assert_totals(result, [("charge", 1, 3.9), ("discharge", 1, 3.6)])


def test_a_discharge_that_recovers_at_a_lower_current_is_still_one_discharge(imported):
    plan = [(-10, 600, 3.8, 2.8), (-0.5, 60, 3.2, 3.4), (-0.5, 1800, 3.4, 2.8)]
    assert kinds(imported(unsigned(plan, every_s=5))) == ["discharge"]


def test_a_full_nickel_pack_whose_voltage_peaks_and_falls_is_still_charging(imported):
    assert kinds(imported(unsigned([(1, 120, 5.8, 5.9), (1, 900, 5.9, 5.7)], every_s=2))) == ["charge"]


@pytest.mark.parametrize(
    ("sign", "kind"),
    [
        ("charge-positive", "charge"),
        ("positive=charge", "charge"),
        ("+1", "charge"),
        ("discharge-positive", "discharge"),
        ("Discharge", "discharge"),
        ("charge_negative", "discharge"),
        ("-1", "discharge"),
    ],
)
def test_a_flat_voltage_leaves_the_sign_to_the_user(imported, sign, kind):
    flat = unsigned([(1, 600, 3.3, 3.3)])
    assert "--sign" in imported(flat)["reason"]
    assert kinds(imported(flat, "--sign", sign)) == [kind]


@pytest.mark.parametrize(("noise_a", "offset_a"), [(0.002, 0), (0.03, 0), (0, 0.01), (0.004, -0.008)])
def test_noise_and_offsets_around_zero_make_no_steps(imported, noise_a, offset_a):
    noise = random.Random(1)

    def line(r):
        return f"{r.t},{r.v},{(r.a or offset_a) + noise.gauss(0, noise_a):.3f}"

    assert_totals(imported(log_text(HEADER, line, every_s=5)))


def test_a_log_of_nothing_but_noise_is_one_wait(imported):
    noise = random.Random(2)
    content = log_text(HEADER, lambda r: f"{r.t},3.7,{noise.gauss(0, 0.002):.4f}")
    assert kinds(imported(content)) == ["wait"]


def test_a_small_current_beside_a_large_one_is_a_step(imported):
    plan = [(-100, 60, 3.5, 3.3), (0, 600, 3.6, 3.6), (0.5, 3600, 3.65, 3.75)]
    steps = imported(plain_text(plan))["steps"]
    assert (steps[2]["type"], steps[2]["charge_ah"]) == ("charge", pytest.approx(0.5, rel=0.005))


def test_a_taper_belongs_to_its_charge(imported):
    content = log_text(HEADER, lambda r: f"{r.t},{r.v},{r.a * math.exp(-r.step_t / 300):.5f}", PLAN[:3])
    assert [step["duration_s"] for step in imported(content)["steps"]][1] == 1800


def test_a_step_logged_seldom_keeps_its_first_and_last_intervals(imported):
    def line(r):
        return f"{r.t},{r.v},{r.a},{r.step},{r.step_t}" if r.step_t % (60 if r.a else 300) == 0 else ""

    assert_totals(imported(log_text(HEADER + ",step,step_time_s", line)))


def test_a_counter_settles_a_charge_that_few_rows_leave_in_doubt(imported):
    rows = [
        f"{t},{4.1 + t / 72000},{math.exp(-t / 900)},{(1 - math.exp(-t / 900)) / 4}"
        for t in range(0, 3601, 600)
    ]
    (step,) = imported("\n".join([HEADER + ",Ah", *rows]))["steps"]
    assert step["charge_ah"] == pytest.approx((1 - math.exp(-4)) / 4, rel=1e-6)


def test_a_counter_that_disagrees_with_good_rows_is_reported_and_not_used(imported):
    result = imported(log_text(HEADER + ",Ah", lambda r: f"{r.t},{r.v},{r.a},{2 * r.ah}"))
    assert_totals(result)
    assert "warning: Check the totals" in result["said"]


def test_a_gap_in_the_log_is_reported_and_the_counter_says_what_flowed_in_it(imported):
    def line(r):
        return f"{r.t + 7200 * (r.t > 4000)},{r.v},{r.a},{r.ah}"

    result = imported(log_text(HEADER + ",Ah", line))
    assert_totals(result)
    assert "No rows were logged for 2 h" in result["said"]


def test_cycles_are_counted_from_the_logs_first_direction(imported):
    two_charges = [*PLAN[:2], (0, 300, 4.0, 4.0), (1, 600, 4.1, 4.2), *PLAN[2:]]
    steps = imported(plain_text(two_charges * 2))["steps"]
    assert [step["cycle"] for step in steps if step["type"] != "wait"] == [1, 1, 1, 2, 2, 2]


def test_the_instruments_own_cycle_numbers_are_kept(imported):
    content = log_text(HEADER + ",Cycle", lambda r: f"{r.t},{r.v},{r.a},{41 if r.step < 4 else 42}")
    assert [step["cycle"] for step in imported(content)["steps"]] == [41, 41, 41, 42, 42]


def test_two_sweeps_with_negative_current_are_two_solar_steps(imported):
    sweep = [f"{v};{-2 * (1 - (v / 20) ** 10)}" for v in range(21)]
    steps = imported("\n".join(["U (V);I (A)", *sweep, *sweep]))["steps"]
    assert [(step["type"], step["voc_v"], step["isc_a"]) for step in steps] == [("solar", 20, 2)] * 2


def test_an_import_is_a_run_with_a_battery_a_label_and_a_workbook(tmp_path):
    (tmp_path / "log.csv").write_text(plain_text(), encoding="utf-8")
    flags = ["--out", str(tmp_path / "runs"), "--serial", "007", "--battery", "li-ion:1:2Ah"]
    assert main(["import", str(tmp_path / "log.csv"), *flags]) == 0
    (folder,) = (tmp_path / "runs").iterdir()
    run = Run(folder)
    assert (run.info.source, run.info.label.serial, run.info.capacity_ah) == ("import", "007", 2)
    assert run.cycles[0].capacity_ah == pytest.approx(TOTALS[3][1])
    assert openpyxl.load_workbook(folder / "summary.xlsx", read_only=True).sheetnames


def test_a_count_that_misses_most_cycles_gives_way(imported):
    content = log_text(HEADER + ",Cycle", lambda r: f"{r.t},{r.v},{r.a},{int(r.step > 1)}", PLAN * 5, 150)
    assert [s["cycle"] for s in imported(content)["steps"] if s["type"] == "discharge"] == [1, 2, 3, 4, 5]


def test_a_pair_of_counters_gives_the_direction_where_the_voltage_is_flat(imported):
    def line(r):
        return f"{r.t},3.3,{abs(r.a)},{r.ah * (r.a > 0)},{r.ah * (r.a < 0)}"

    result = imported(log_text(HEADER + ",Charge_Capacity(Ah),Discharge_Capacity(Ah)", line))
    assert kinds(result) == ["wait", "charge", "wait", "discharge", "wait"]


@pytest.mark.parametrize(("end_v", "likely", "amps"), [(5.9, 1, 1), (5.9, -1, -1), (5.8, 1, 1), (4.4, 1, -1)])
def test_what_the_caller_expects_decides_only_what_the_voltage_cannot(tmp_path, end_v, likely, amps):
    (tmp_path / "log.csv").write_text(unsigned([(1, 600, 5.9, end_v)]), encoding="utf-8")
    assert set(read_log(tmp_path / "log.csv", LogOptions(likely_direction=likely)).current_a) == {amps}
