"""delta_v and plateau on made-up charges: never before the true peak, and never missing a clear fall."""

import json
from dataclasses import replace
from random import Random

import pytest

from sequencer.engine.engine import Engine
from sequencer.engine.signals import Sample
from sequencer.workflow.rig import Rig
from tests.engine.charges import Charge
from tests.runs import fed, plan_of, simulated

# These charges have fallen 5 mV a cell 186 s after their peak.
TRUE_FALL_S = 186


def assert_ends_after_its_peak(charge, within_s, keys="delta_v: 5 mV/cell"):
    end, late_s = charge.end(keys)
    assert end == "delta_v" and 0 < late_s <= within_s, (end, late_s, charge)


@pytest.mark.parametrize("period_s", [0.25, 1, 5, 10, 30, 60])
def test_a_clean_charge_ends_soon_after_it_has_fallen_by_delta_v(period_s):
    end, late_s = Charge(period_s=period_s, peak_s=1500).end()
    assert end == "delta_v"
    assert TRUE_FALL_S <= late_s <= TRUE_FALL_S + 80 + 2 * period_s


@pytest.mark.parametrize("period_s", [4, 10, 30, 60])
@pytest.mark.parametrize("noise_v", [0.001, 0.002, 0.004])
def test_noise_does_not_end_a_slow_charge_early(period_s, noise_v):
    for seed in range(1 if period_s == 4 else 3):
        assert_ends_after_its_peak(Charge(period_s=period_s, noise_v=noise_v, peak_s=9000, seed=seed), 900)


@pytest.mark.parametrize(("cells", "step_v"), [(1, 0.005), (1, 0.01), (4, 0.03), (6, 0.01), (12, 0.1)])
@pytest.mark.parametrize("period_s", [5, 30])
def test_a_coarse_meter_that_flickers_between_two_values_is_no_fall(cells, step_v, period_s):
    charge = Charge(cells=cells, step_v=step_v, period_s=period_s, peak_s=9000, noise_v=0.001)
    assert_ends_after_its_peak(charge, 900)


@pytest.mark.parametrize("pauses", [(30, 2), (61, 5), (120, 20), (300, 30), (600, 60)])
@pytest.mark.parametrize("period_s", [3, 10])
def test_a_charger_that_pauses_to_measure_neither_ends_it_nor_hides_the_fall(pauses, period_s):
    assert_ends_after_its_peak(Charge(pauses=pauses, period_s=period_s), 700)


@pytest.mark.parametrize("pause_s", [20, 50, 90, 600, 3600])
@pytest.mark.parametrize(("period_s", "recovery_s"), [(5, 90), (10, 300), (60, 90)])
def test_the_climb_back_after_a_pause_in_mid_charge_is_no_fall(pause_s, period_s, recovery_s):
    charge = Charge(changes=((1500, 1500 + pause_s, 0.0),), period_s=period_s, recovery_s=recovery_s)
    assert_ends_after_its_peak(charge, 450, "delta_v: 5 mV/cell, plateau: 16 min")


def test_a_pause_just_after_the_peak_does_not_lose_it():
    assert_ends_after_its_peak(Charge(changes=((3660, 3960, 0.0),)), 300 + 600)


@pytest.mark.parametrize("share", [0.3, 0.5, 0.9, 0.96, 1.5])
@pytest.mark.parametrize("period_s", [5, 30])
def test_a_change_of_current_is_no_fall(share, period_s):
    charge = Charge(changes=((1200, 1e9, share),), period_s=period_s, peak_s=5000)
    assert_ends_after_its_peak(charge, TRUE_FALL_S / share + 200)


def test_a_current_that_keeps_dipping_for_minutes_does_not_hide_the_fall():
    dips = tuple((start, start + 90, 0.5) for start in range(500, 6000, 600))
    assert_ends_after_its_peak(Charge(changes=dips), 900)


@pytest.mark.parametrize("hump", [(0.02, 30), (0.02, 100), (0.1, 20), (0.05, 90), (0.1, 120)])
@pytest.mark.parametrize(("period_s", "lead_in_s"), [(4, 0), (10, 900), (30, 0)])
def test_a_stored_cells_hump_is_not_its_peak(hump, period_s, lead_in_s):
    assert_ends_after_its_peak(Charge(start_v=1.3, hump=hump, period_s=period_s, lead_in_s=lead_in_s), 350)


def test_a_hump_as_high_as_a_full_cell_is_told_by_the_voltage_at_rest():
    assert_ends_after_its_peak(Charge(start_v=1.32, hump=(0.2, 100), lead_in_s=10), 350)


def test_with_no_hold_off_the_hump_does_end_the_charge():
    end, late_s = Charge(start_v=1.3, hump=(0.05, 90)).end("delta_v: 5 mV/cell, hold_off: 0")
    assert end == "delta_v" and late_s < -3000


@pytest.mark.parametrize("period_s", [1, 10, 30])
@pytest.mark.parametrize("peak_s", [30, 120])
@pytest.mark.parametrize("lead_in_s", [0, 60])
def test_a_full_pack_that_peaks_during_the_hold_off_ends_with_it(period_s, peak_s, lead_in_s):
    # It has stopped falling by then, so only the peak seen during the hold-off can end it.
    charge = Charge(start_v=1.47, peak_s=peak_s, fall_v_per_min=0.008, deepest_fall_v=0.015, after_s=600)
    end, late_s = replace(charge, period_s=period_s, lead_in_s=lead_in_s).end(
        "delta_v: 5 mV/cell, hold_off: 5 min"
    )
    assert end == "delta_v"
    assert 300 <= peak_s + late_s <= 300 + 2 * period_s + 1


def test_a_pack_with_a_dead_cell_is_given_no_more_than_a_quarter_hour_of_doubt():
    rows, _ = Charge(start_v=1.47, peak_s=60, deepest_fall_v=0.1, after_s=2000).record()
    step = fed("- {type: charge, delta_v: 20 mV}", rows, "nimh:5:4Ah").steps[0]
    assert step.end == "delta_v" and step.duration_s < 900 + 200


def test_a_full_battery_model_ends_promptly():
    step = simulated("- {type: charge, current: 1 C, delta_v: 5 mV/cell}", soc=1.0).steps[0]
    assert step.end == "delta_v" and step.duration_s < 600


@pytest.mark.parametrize("resting_a", [0.0, 0.008])
def test_rest_rows_before_and_after_a_charge_are_no_fall(resting_a):
    charge = Charge(lead_in_s=1200, changes=((3000, 1e9, 0.0),), resting_a=resting_a, peak_s=3600)
    rows, _ = replace(charge, changes=((3000, 9000, 0.0),)).record()
    outcome = fed("- {type: charge, delta_v: 5 mV/cell}", rows[:2200], "nimh:4:4Ah")
    assert outcome.ends == ["end_of_log"]


def test_wild_readings_do_not_end_it():
    assert_ends_after_its_peak(Charge(wild_share=0.05), 300)


def test_any_mixture_of_these_ends_after_the_peak():
    for seed in range(25):
        pick = Random(seed).choice
        cells = pick([1, 4, 6, 28])
        charge = Charge(
            cells=cells,
            period_s=pick([3, 5, 10, 20, 60]),
            noise_v=pick([0, 0.0005, 0.002]),
            step_v=pick([0.001, 0.001 * cells, 0.004 * cells]),
            start_v=pick([1.28, 1.33]),
            peak_s=pick([3000, 6000]),
            hump=pick([(0, 1), (0.04, 40)]),
            changes=pick([(), ((1400, 1700, 0.0),), ((1400, 1e9, 0.7),), ((0, 14, 2.0),)]),
            pauses=pick([None, (67, 3)]),
            lead_in_s=pick([0, 400]),
            seed=seed,
        )
        assert_ends_after_its_peak(charge, 1000)


@pytest.mark.parametrize("period_s", [1, 30])
def test_plateau_ends_a_charge_whose_voltage_never_falls(period_s):
    charge = Charge(deepest_fall_v=0, noise_v=0, period_s=period_s)
    end, late_s = charge.end("delta_v: 5 mV/cell, plateau: 10 min")
    assert end == "plateau" and 600 - 30 <= late_s <= 600 + 120


def test_hold_off_masks_plateau_but_not_the_other_ends():
    rows = [(time_s, 5.9, 2.0, 25 + time_s / 30) for time_s in range(700)]

    def end(keys):
        step = fed(f"- {{type: charge, hold_off: 10 min, {keys}}}", rows, "nimh:4:4Ah").steps[0]
        return step.end, step.duration_s

    assert end("plateau: 1 min") == ("plateau", 601)
    assert end("plateau: 1 min, max_temperature: 30") == ("max_temperature", 151)
    assert end("plateau: 1 min, max_charge: 0.1 Ah") == ("max_charge", 180)
    assert end("plateau: 1 min, temperature_rise: 1") < ("temperature_rise", 100)
    assert end("plateau: 1 min, temperature_rise: 1")[0] == "temperature_rise"


def test_readings_every_tick_are_followed_too():
    rows = [(tick / 100, 6.0 - max(0, tick - 6000) * 1e-5, 2.0) for tick in range(15000)]
    assert fed("- {type: charge, delta_v: 20 mV, hold_off: 0}", rows).ends == ["delta_v"]


def test_the_peak_outlives_a_crash():
    rows, peak_at_s = Charge(deepest_fall_v=0.008).record()
    plan = plan_of("- {type: charge, delta_v: 5 mV/cell}", "nimh:4:4Ah", Rig(use="replay", cell_range_v=None))

    def feed(engine, rows):
        for row in rows:
            engine.tick(row[0], Sample(*row, epoch=engine.output.epoch))

    before, after = Engine(plan), Engine(plan)
    feed(before, [row for row in rows if row[0] < peak_at_s + 150])
    assert before.status is None
    after.restore(json.loads(json.dumps(before.checkpoint())))
    # From here on the voltage is level, so only the stored peak shows that it has fallen.
    feed(after, [row for row in rows if row[0] > peak_at_s + 400])
    assert after.journal.take().steps[-1].end == "delta_v"
