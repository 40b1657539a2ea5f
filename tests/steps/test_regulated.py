import json
from itertools import pairwise
from statistics import fmean

import pytest

from devices.models.battery import Battery
from devices.models.panel import Panel
from devices.models.resistive import ResistiveSource
from sequencer.cli.main import main
from sequencer.workflow.problems import InputError
from tests.runs import fed, plan_of, simulated
from tests.steps.lagging_load import RIG, Metered, lagging


def cvl(keys="", voltage=11.5, limit=20, timeout=60):
    return f"- {{type: cvl, voltage: {voltage}, current_limit: {limit}, timeout: {timeout}, {keys}}}"


def supply(ohm=0.1):
    """At 0.1 Ω, 11.5 V takes 5 A."""
    return Metered(ResistiveSource(12.0, ohm))


def change_to(text):
    return lambda engine: engine.replace_plan(plan_of(text, None, RIG))


def setting(source, **values):
    return lambda engine: vars(source.source).update(values)


def largest_jump(currents):
    return max(abs(b - a) for a, b in pairwise(currents))


@pytest.mark.parametrize("period_s", [0.05, 1, 30])
def test_chosen_gains_suit_any_reading_period(period_s):
    source = supply()
    simulated(cvl(timeout=60 * period_s + 10), None, source=source, period_s=period_s)
    currents = source.between(0, 1e9)
    assert currents[-3] == pytest.approx(5, rel=0.01)
    assert max(currents) < 5.1


@pytest.mark.parametrize(
    ("battery", "voltage", "soc"),
    [
        ("nimh:6:6.5Ah", 7.2, 0.09),
        ("li-ion:1:3Ah", 3.55, 0.25),
        ("lifepo4:4:20Ah", 12.6, 0.12),
        ("lead-acid:6:7Ah", 11.8, 0.25),
    ],
)
def test_cvl_takes_a_battery_from_the_limit_through_its_taper(battery, voltage, soc):
    chemistry, cells, capacity = battery.removesuffix("Ah").split(":")
    source = Metered(Battery(chemistry, int(cells), float(capacity), soc=soc))
    limit = float(capacity) / 2
    outcome = lagging(cvl("min_current: 0.1 C", voltage, limit, "2 h"), source, battery=battery)
    [step] = outcome.steps
    assert step.end == "min_current"
    assert step.duration_s > 30
    assert max(source.between(0, 1e9)) == limit
    assert min(row.voltage_v for row in outcome.rows) > voltage * 0.99
    assert step.details["final_a"] == pytest.approx(float(capacity) / 10, rel=0.1)
    assert not (step.details["oscillating"] or outcome.said("gain_lowered"))


def test_cwl_holds_its_power_while_a_battery_runs_down():
    text = "- {type: cwl, power: 20 W, current_limit: 8 A, min_voltage: 3.0 V}"
    outcome = lagging(text, Battery("li-ion", 1, 3, soc=0.3), battery="li-ion:1:4Ah")
    assert outcome.ends == ["min_voltage"]
    held = [
        -row.voltage_v * row.current_a
        for row in outcome.rows
        if 10 < row.time_s < outcome.steps[0].duration_s
    ]
    assert held == pytest.approx([20] * len(held), rel=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("ohm", [0.005, 0.05])
def test_ten_times_the_noise_leaves_it_stable(ohm, seed):
    source = supply(ohm)
    outcome = lagging(cvl(voltage=11.9, limit=30, timeout=120), source, noise_v=0.004, seed=seed)
    late = source.between(30, 120)
    assert fmean(late) == pytest.approx(0.1 / ohm, rel=0.01)
    assert late == pytest.approx([0.1 / ohm] * len(late), rel=0.08)
    assert not outcome.steps[0].details["oscillating"]


@pytest.mark.parametrize("gains", ["", "ki: -5", "kp: -2, ki: -5, proportional_on_measurement: true"])
def test_ten_minutes_at_the_limit_wind_nothing_up(gains):
    source = supply()
    lagging(cvl(gains, limit=2, timeout=640), source, at={600: setting(source, voltage_v=11.6)})
    assert max(source.between(0, 640)) == 2
    assert set(source.between(20, 600)) == {2}
    assert source.between(600, 601.25)[-1] < 1.95
    assert source.between(630, 640)[-1] == pytest.approx(1, abs=0.01)


def test_the_result_says_when_the_limit_held():
    [step] = lagging(cvl(limit=2), supply()).steps
    assert step.details["remark"].startswith("limited to 2 A, at 11.")


def test_the_result_says_when_the_source_has_less_power_than_is_asked_for():
    [step] = lagging("- {type: cwl, power: 10, current_limit: 40, timeout: 200}", supply(5)).steps
    assert step.end == "timeout"
    # The load pulls 12 V behind 5 Ω down to 1 V.
    assert step.details["remark"].startswith("the source collapsed: it gives only 2.")
    assert not step.details["oscillating"]


def test_the_current_stays_within_the_loads_power_rating():
    source = Metered(ResistiveSource(48, 0.05))
    lagging(cvl(voltage=46, limit=40), source)
    assert 380 < max(a * (48 - 0.05 * a) for a in source.between(0, 60)) <= 400


@pytest.mark.parametrize("period_s", [0.25, 1])
def test_given_gains_integrate_over_real_time_and_start_with_no_kick(period_s):
    # So stiff a source keeps the error at -0.5 V: -0.2 × -0.5 V × 10 s is 1 A, and a kick from kp would be 5 A.
    source = supply(1e-6)
    simulated(cvl("kp: -10, ki: -0.2"), None, source=source, period_s=period_s)
    assert source.between(0, 10.1 + period_s)[-1] == pytest.approx(1, abs=0.03)
    assert largest_jump(source.between(0, 59)) < 0.13


@pytest.mark.parametrize(
    "new", ["kp: -4, ki: -0.5", "kp: -4, ki: -1, proportional_on_measurement: true", "kp: -4"]
)
def test_gains_change_without_a_bump(new):
    source = supply()
    outcome = lagging(cvl("kp: -1, ki: -0.5", timeout=90), source, at={5: change_to(cvl(new, timeout=90))})
    if "ki" in new:
        # The error is still 0.4 V, so a kp that acted on it at once would add 1.2 A.
        assert largest_jump(source.between(0, 89)) < 0.15
    assert source.between(0, 89)[-1] == pytest.approx(5, rel=0.05)
    assert outcome.steps[0].details["kp"] == -4


@pytest.mark.parametrize(("on_measurement", "kick_a"), [(False, 0.8), (True, 0)])
def test_a_new_setpoint_kicks_unless_p_is_on_measurement(on_measurement, kick_a):
    source, gains = supply(), f"kp: -4, ki: -1, proportional_on_measurement: {on_measurement}"
    lagging(cvl(gains, timeout=110), source, at={100: change_to(cvl(gains, 11.3, timeout=110))})
    assert largest_jump(source.between(90, 109)) == pytest.approx(kick_a + 0.05, abs=0.02)


def test_a_lower_limit_holds_at_once_even_in_the_probe():
    source = supply()
    lagging(cvl(), source, at={2.0: change_to(cvl(limit=0.5))})
    assert max(source.between(2.5, 60)) == 0.5


def test_after_a_pause_the_current_is_what_it_was():
    source = supply()
    at = {20: lambda engine: engine.hold("operator"), 320: lambda engine: engine.release("operator")}
    lagging(cvl("kp: -2, ki: -4, kd: -0.1"), source, at=at)
    assert set(source.between(21, 320)) == {0}
    after = source.between(320.5, 350)
    assert after == pytest.approx([5] * len(after), rel=0.01)


def test_a_source_that_fell_during_a_pause_is_measured_again():
    source = supply()
    at = {
        20: lambda engine: engine.hold("operator"),
        25: setting(source, voltage_v=11.6),
        30: lambda engine: engine.release("operator"),
    }
    lagging(cvl(), source, at=at)
    assert max(source.between(21, 70)) == pytest.approx(1, rel=0.02)


def test_gains_taken_away_during_a_pause_are_chosen_from_no_current():
    source = supply()
    at = {
        20: lambda engine: engine.hold("operator"),
        25: change_to(cvl()),
        30: lambda engine: engine.release("operator"),
    }
    lagging(cvl("ki: -4"), source, at=at)
    assert max(source.between(21, 70)) == pytest.approx(5, rel=0.01)


def test_a_source_below_the_setpoint_is_left_alone_and_measured_once_it_rises():
    source = Metered(ResistiveSource(11, 0.01))
    lagging(cvl(voltage=11.9), source, at={20: setting(source, voltage_v=12)})
    assert set(source.between(0, 20)) == {0}
    late = source.between(30, 60)
    assert late == pytest.approx([10] * len(late), rel=0.02)


def test_min_current_waits_for_a_slow_start():
    assert lagging(cvl("ki: -0.5, min_current: 1 A"), supply()).ends == ["timeout"]


@pytest.mark.parametrize(("ohm", "oscillates"), [(0.003, False), (0.02, True), (0.2, True)])
def test_the_well_known_example_gains_are_reported_where_they_oscillate(ohm, oscillates):
    outcome = lagging(cvl("kp: -48, ki: -14, kd: 20", 12 - 10 * ohm, timeout=120), supply(ohm))
    assert outcome.steps[0].details["oscillating"] is oscillates
    assert len(outcome.said("oscillation")) == oscillates
    assert ("OSCILLATING" in outcome.steps[0].details["remark"]) is oscillates


def test_ringing_that_dies_away_is_no_oscillation():
    source = supply()
    outcome = lagging(cvl("ki: -16"), source)
    assert max(source.between(0, 60)) > 7
    assert not outcome.said("oscillation")


def test_a_chosen_gain_is_lowered_when_the_source_grows_weaker():
    source = supply(0.05)
    outcome = lagging(cvl(timeout=120), source, at={20: setting(source, resistance_ohm=0.5)})
    assert outcome.said("gain_lowered")
    late = source.between(90, 120)
    assert late == pytest.approx([1] * len(late), rel=0.02)
    assert not outcome.steps[0].details["oscillating"]


def test_cvl_settles_on_a_panel_near_its_maximum():
    outcome = lagging(cvl(voltage=17.5, timeout=120), Panel(21.6, 6.1))
    assert [row.voltage_v for row in outcome.rows if 100 < row.time_s < 120] == pytest.approx(
        [17.5] * 79, abs=0.05
    )


@pytest.mark.parametrize("step", ["cvl, voltage: 11.5", "cwl, power: 50"])
def test_a_cable_that_comes_off_is_no_normal_end(step):
    source = supply()
    text = f"- {{type: {step}, current_limit: 20, min_current: 1, min_voltage: 10, timeout: 60}}"
    outcome = lagging(text, source, at={20: setting(source, voltage_v=0)})
    assert outcome.status == "aborted"
    assert outcome.steps[0].details["cause"] == "interrupted_current"


def test_a_replay_needs_no_setpoints_and_finds_the_end():
    rows = [(t, 3.0, -current_a) for t, current_a in enumerate([0, 0, 2, 2, 1, 0.4, 0.3, 0.2])]
    [step] = fed("- {type: cvl, min_current: 0.5}", rows).steps
    assert (step.end, step.duration_s, step.details["final_a"]) == ("min_current", 6, 0.3)


@pytest.mark.parametrize(
    ("step", "complaint"),
    [
        ("cvl, voltage: 7, timeout: 9", "needs current_limit"),
        ("cvl, current_limit: 1, timeout: 9", "needs the voltage"),
        ("cwl, current_limit: 1, timeout: 9", "needs the power"),
        ("cvl, voltage: 7, current_limit: 1", "can never end"),
        ("cvl, voltage: 7, current_limit: 1, min_voltage: 6", "can never end"),
        ("cwl, power: 7, current_limit: 1, min_current: 0.1", "can never end"),
        ("cvl, voltage: 7, current_limit: 1, min_current: 2", "would end at once"),
        ("cvl, voltage: 7, current_limit: 1, timeout: 9, ki: 14", "gains are negative. Write -14"),
        ("cwl, power: 7, current_limit: 1, timeout: 9, kp: -1", "gains are positive"),
        ("cvl, voltage: 7, current_limit: 45, timeout: 9", "can sink"),
        ("cvl, voltage: 0.5, current_limit: 1, timeout: 9", "cannot pull a source below 1 V"),
        ("cwl, power: 500, current_limit: 1, timeout: 9", "rated for"),
    ],
)
def test_check_refuses(step, complaint):
    with pytest.raises(InputError, match=complaint):
        plan_of(f"- {{type: {step}}}", None, RIG)


def test_results_are_in_the_json_and_the_workbook(tmp_path, capsys):
    from openpyxl import load_workbook

    (tmp_path / "hold.yaml").write_text(cvl("expect: final_a > 4.9"), encoding="utf-8")
    args = [
        "simulate",
        str(tmp_path / "hold.yaml"),
        "--source",
        "dc:12:0.1",
        "--out",
        str(tmp_path),
        "--json",
    ]
    assert main(args) == 0
    [step] = json.loads(capsys.readouterr().out)["steps"]
    assert step["final_a"] == pytest.approx(5, rel=0.01)
    assert (step["kp"], step["kd"], step["oscillating"]) == (0, 0, False)
    [path] = tmp_path.glob("*/*.xlsx")
    cells = [value for sheet in load_workbook(path) for row in sheet.values for value in row]
    assert step["ki"] < 0
    assert step["ki"] in cells
    assert step["final_a"] in cells
