"""cvl, cwl and solar through the real driver and the emulator, with their real delays."""

import pytest

from devices.models.battery import Battery
from devices.models.panel import MeasuredPanel, Panel
from devices.models.resistive import ResistiveSource
from sequencer.record.logs import read_curves
from tests.runs import simulated
from tests.steps.lagging_load import Metered, lagging
from tests.steps.settling import corners, on_kp184, overshoot, run_case, settled_s

every_corner = pytest.mark.parametrize("case", [*corners(12), *corners(3.7, ohms=(0.005, 0.5))], ids=str)


@every_corner
def test_chosen_gains_settle_within_ten_seconds_without_overshoot(case):
    outcome, drawn = run_case(case)
    assert outcome.ends == ["timeout"]
    assert settled_s(drawn, case.final_a) <= 10
    assert overshoot(drawn, case.final_a) < 0.02
    assert not outcome.steps[0].details["oscillating"]


@every_corner
@pytest.mark.parametrize("feed", ["half a second late", "simulate"])
def test_they_do_so_with_other_timing_too(case, feed):
    source, text = Metered(ResistiveSource(case.open_v, case.ohm)), case.workflow(30)
    simulated(text, None, source=source) if feed == "simulate" else lagging(text, source)
    drawn = [point for point in source.drawn if point[0] <= 30]
    assert settled_s(drawn, case.final_a) <= 10
    assert overshoot(drawn, case.final_a) < 0.02


def test_cvl_tapers_on_a_battery():
    text = "- {type: cvl, voltage: 3.2 V, current_limit: 3 A, min_current: 2 A}"
    outcome, drawn = on_kp184(text, Battery("li-ion", 1, 3, soc=0.06), "li-ion:1:3Ah")
    assert outcome.ends == ["min_current"]
    assert max(current_a for _, current_a in drawn) == 3
    assert drawn[-1][1] == pytest.approx(2, abs=0.05)
    assert min(row.voltage_v for row in outcome.rows) > 3.18


def test_gains_that_oscillate_are_reported_and_keep_to_the_limit():
    step = "{type: cvl, voltage: 11.5, current_limit: 15, kp: -48, ki: -14, kd: 20, timeout: 30}"
    outcome, drawn = on_kp184(f"limits: {{min_voltage: 1}}\nsteps: [{step}]", ResistiveSource(12, 0.1))
    assert outcome.steps[0].details["oscillating"]
    assert max(current_a for _, current_a in drawn) <= 15


def test_the_measured_shaded_panel_gives_its_higher_peak(shared):
    [curve] = read_curves(shared / "traces/solar/module-shaded-two-peaks.csv")
    outcome, _ = on_kp184("- {type: solar, step: 0.25 V}", MeasuredPanel(curve))
    found = outcome.steps[0].details
    assert (found["pmp_w"], found["voc_v"], found["isc_a"]) == pytest.approx((42.79, 36.097, 2.085), rel=0.01)
    assert not found["light_changed"]


def test_nightfall_in_mid_sweep_trips_nothing():
    panel = Panel(21.6, 6.1, lambda s: 1 if s < 12 else 0)
    outcome, _ = on_kp184("[{type: solar, step: 1 V}, {type: solar}]", panel)
    assert (outcome.status, outcome.ends) == ("completed", ["done", "done"])
    assert outcome.steps[0].details["light_changed"]
    assert outcome.steps[1].details["dark"]
