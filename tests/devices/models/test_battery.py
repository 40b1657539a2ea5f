from itertools import pairwise

import pytest

from devices.models.battery import Battery
from devices.models.source import Drive, operating_point
from tests.devices.models.bench import discharge, rest, run

# Nominal voltage, the usual end voltage, and a modest C rate.
DATASHEET = {
    "nimh": (1.2, 1.0, 0.2),
    "nicd": (1.2, 1.0, 0.2),
    "li-ion": (3.65, 3.0, 0.2),
    "lipo": (3.7, 3.0, 0.5),
    "lifepo4": (3.2, 2.5, 0.5),
    "lead-acid": (2.0, 1.75, 0.05),
}
# Charging voltage, C rate, and the C rate at which the taper ends.
CCCV = {
    "li-ion": (4.2, 0.5, 1 / 20),
    "lipo": (4.2, 1.0, 1 / 20),
    "lifepo4": (3.6, 0.5, 1 / 20),
    "lead-acid": (2.4, 0.2, 1 / 50),
}


@pytest.mark.parametrize("chemistry", DATASHEET)
def test_a_new_battery_delivers_its_rated_capacity_near_its_nominal_voltage(chemistry):
    nominal_v, end_v, rate = DATASHEET[chemistry]
    samples = discharge(Battery(chemistry, 3, 10, soc=1, health=1), 10 * rate, 3 * end_v, 20)
    assert samples[-1].charge_ah == pytest.approx(10, rel=0.02)
    assert samples[len(samples) // 2].voltage_v / 3 == pytest.approx(nominal_v, rel=0.09)


@pytest.mark.parametrize("dt_s", [2, 60])
@pytest.mark.parametrize("chemistry", CCCV)
def test_a_cv_charge_tapers_without_ringing_and_fills_the_battery(chemistry, dt_s):
    cell_v, rate, end_rate = CCCV[chemistry]
    battery = Battery(chemistry, 4, 10, soc=0.3)
    drive = Drive("supply", 10 * rate, 4 * cell_v)
    samples = run(battery, drive, 12 * 3600, dt_s, lambda sample: sample.current_a < 10 * end_rate)
    assert samples[-1].current_a < 10 * end_rate
    assert 0.96 < battery.soc < 1.01
    assert max(sample.voltage_v for sample in samples) <= 4 * cell_v
    assert all(later.current_a <= earlier.current_a * 1.01 for earlier, later in pairwise(samples))
    assert sum(sample.current_a < 10 * rate for sample in samples) * dt_s >= 180


@pytest.mark.parametrize("chemistry", DATASHEET)
@pytest.mark.parametrize("kind", ["cv", "cp", "cr"])
def test_a_discharge_gives_the_same_charge_in_long_steps_as_in_short_ones(chemistry, kind):
    nominal_v, end_v, _ = DATASHEET[chemistry]
    value = {"cv": (nominal_v + end_v) / 2, "cp": nominal_v / 2, "cr": nominal_v * 2}[kind]
    short, long = (
        run(
            Battery(chemistry, 1, 1, soc=0.6),
            Drive(kind, value),
            7200,
            dt_s,
            lambda sample: sample.voltage_v < end_v,
        )[-1]
        for dt_s in (2, 60)
    )
    assert long.charge_ah == pytest.approx(short.charge_ah, abs=0.025)


def test_millisecond_steps_agree_with_steps_of_a_second():
    fine, coarse = (
        run(Battery("li-ion", 1, 2, soc=0.95), Drive("supply", 5, 4.2), 10, dt_s)[-1] for dt_s in (0.001, 1)
    )
    assert fine.current_a == pytest.approx(coarse.current_a, rel=0.03)


@pytest.mark.parametrize("chemistry", DATASHEET)
def test_over_discharge_is_a_steep_knee_with_no_jump(chemistry):
    nominal_v = DATASHEET[chemistry][0]
    samples = run(Battery(chemistry, 1, 1, soc=0.05), Drive("cc", 1), 900, 0.5)
    assert samples[-1].voltage_v < 0.01
    assert abs(samples[-1].current_a) < 0.2
    assert samples[-1].charge_ah < 0.14
    assert all(0 <= a.voltage_v - b.voltage_v < 0.02 * nominal_v for a, b in pairwise(samples))


def test_overcharged_lithium_rises_steeply_past_any_safe_voltage():
    samples = run(Battery("li-ion", 1, 1, soc=1), Drive("supply", 0.5, 10), 720)
    assert samples[-1].voltage_v > 4.5


def test_the_given_resistance_is_the_instant_drop_of_the_whole_battery():
    battery = Battery("lifepo4", 4, 20, resistance_ohm=0.0123)
    assert battery.voltage_at(0) - battery.voltage_at(-10) == pytest.approx(0.123)
    assert battery.current_at(battery.voltage_at(-10)) == pytest.approx(-10)


def test_voltage_sags_on_under_load_and_recovers_at_rest():
    battery = Battery("li-ion", 1, 2)
    pulse = run(battery, Drive("cc", 2), 30, 1)
    after = rest(battery, 1200)
    assert pulse[-1].voltage_v < pulse[0].voltage_v - 0.02
    assert after[-1].voltage_v > after[0].voltage_v + 0.02


def test_nickel_loses_far_more_on_the_shelf_than_lithium():
    nickel, lithium = Battery("nimh", 1, 2, soc=1), Battery("li-ion", 1, 2, soc=1)
    for battery in nickel, lithium:
        battery.step(0, 30 * 86400)
    assert 0.7 < nickel.soc < 0.85
    assert 0.95 < lithium.soc < 0.99


def test_lithium_fades_by_the_given_share_each_cycle():
    battery = Battery("li-ion", 1, 1, soc=1, fade_per_cycle=0.02)
    capacities = []
    for _ in range(11):
        capacities.append(discharge(battery, 0.5, 3.0, 20)[-1].charge_ah)
        run(battery, Drive("supply", 1, 4.2), 7200, 20, lambda sample: sample.current_a < 0.05)
    assert capacities[0] - capacities[10] == pytest.approx(0.2, abs=0.015)


def test_a_flat_battery_cannot_give_a_constant_power():
    battery = Battery("li-ion", 1, 1, soc=0.02)
    run(battery, Drive("cp", 5, 0.5), 600, 60)
    voltage_v, current_a = operating_point(battery, Drive("cp", 5, 0.5))
    assert -voltage_v * current_a < 0.5


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"chemistry": "nife"}, "lead-acid"),
        ({"cells": 0}, "cell count"),
        ({"capacity_ah": float("nan")}, "capacity"),
        ({"soc": 50}, "state of charge"),
        ({"resistance_ohm": 0}, "resistance"),
        ({"health": -1}, "health"),
    ],
)
def test_an_impossible_battery_is_refused_by_name(change, named):
    with pytest.raises(ValueError, match=named):
        Battery(**{"chemistry": "nimh", "cells": 6, "capacity_ah": 6.5} | change)
