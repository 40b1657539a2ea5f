from random import Random

import pytest

from sequencer.workflow.rig import Rig
from tests.runs import fed, simulated

FULL_S = 1800


def end_of(period_s, step_c, noise_c, seed=0, final_c_per_min=1.6, wild_at_s=None):
    """The battery warms by 0.3 °C/min, and faster once it is full."""
    gauss = Random(seed).gauss
    rows = []
    for index in range(int((FULL_S + 600) / period_s)):
        time_s = index * period_s
        true_c = 10 + (0.3 * min(time_s, FULL_S) + final_c_per_min * max(time_s - FULL_S, 0)) / 60
        true_c += 8 * (time_s == wild_at_s)
        rows.append((time_s, 5.8, 2.0, round(gauss(true_c, noise_c) / step_c) * step_c))
    rig = Rig(use="replay", cell_range_v=None, temperature_step_c=step_c)
    step = fed("- {type: charge, temperature_rise: 1 °C/min}", rows, "nimh:4:4Ah", rig).steps[0]
    return step.end, step.duration_s - FULL_S


@pytest.mark.parametrize("period_s", [0.5, 10, 60])
@pytest.mark.parametrize(("step_c", "noise_c"), [(0.1, 0.03), (0.1, 0.3), (0.5, 0.1), (1, 0), (1, 0.3)])
def test_it_ends_once_the_battery_warms_fast_and_not_before(period_s, step_c, noise_c):
    for seed in range(3 if period_s > 2 else 1):
        end, late_s = end_of(period_s, step_c, noise_c, seed)
        assert end == "temperature_rise" and 0 < late_s <= 200 + 5 * period_s


@pytest.mark.parametrize("step_c", [0.1, 1])
def test_slower_warming_does_not_end_it(step_c):
    assert end_of(2, step_c, 0.05, final_c_per_min=0.7)[0] == "end_of_log"


@pytest.mark.parametrize("period_s", [2, 60])
def test_one_wild_temperature_does_not_end_it(period_s):
    assert end_of(period_s, 0.1, 0.03, wild_at_s=1200)[1] > 0


def test_a_lithium_charge_tapers_to_min_current():
    outcome = simulated(
        "- {type: charge, current: 1 C, voltage: 4.2 V, min_current: C/20}", "li-ion:1:2Ah", period_s=5
    )
    flowing = [row for row in outcome.rows if row.current_a > 0]
    assert outcome.ends == ["min_current"]
    assert flowing[-1].current_a == pytest.approx(0.1, abs=0.005)
    assert flowing[-1].voltage_v == pytest.approx(4.2, abs=0.005)


def test_a_missed_peak_cannot_charge_for_ever():
    outcome = simulated("- {type: charge, current: 0.2 C, delta_v: 30 mV/cell}", soc=0, period_s=20)
    assert outcome.status == "aborted"
    assert outcome.steps[0].charge_ah == pytest.approx(1.3 * 6.5, rel=0.01)
