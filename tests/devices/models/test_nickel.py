import re
from itertools import pairwise
from statistics import median

import pytest

from devices.models.battery import Battery
from devices.models.source import Drive
from tests.devices.models.bench import discharge, peak_of, rest, run


def module(**changes):
    return Battery("nimh", 6, 6.5, **changes)


def charge(battery, current_a, charge_ah, dt_s=5.0):
    return run(battery, Drive("supply", current_a, 99), charge_ah / current_a * 3600, dt_s)


def recorded(shared, name):
    lines = (shared / "traces" / "nimh" / name).read_text(encoding="utf-8").splitlines()
    return [[float(field) for field in re.split("[;,]", line)] for line in lines if line[0].isdigit()]


def voltage_near(rows, time_s, within_s):
    return median(row[1] for row in rows if abs(row[0] - time_s) <= within_s)


@pytest.mark.parametrize("rate", [0.5, 1])
def test_a_fast_charge_peaks_then_falls_clearly_and_heats(rate):
    samples = charge(module(soc=0), 6.5 * rate, 5.5)
    peak = peak_of(samples)
    assert 8.7 < peak.voltage_v < 9.2
    assert 4.55 < peak.charge_ah < 5.0
    assert (peak.voltage_v - samples[-1].voltage_v) / 6 > 0.012
    assert max(b.temperature_c - a.temperature_c for a, b in zip(samples, samples[12:], strict=False)) > 1
    assert samples[len(samples) // 2].temperature_c < 25


@pytest.mark.parametrize("rate", [0.1, 0.2])
def test_a_slow_charge_never_falls_by_5_mv_a_cell(rate):
    samples = charge(module(soc=0), 6.5 * rate, 7.5, 20)
    assert (peak_of(samples).voltage_v - samples[-1].voltage_v) / 6 < 0.005


def test_a_gentle_overcharge_stays_under_38_degrees():
    assert 30 < max(sample.temperature_c for sample in charge(module(), 1.625, 7.5, 20)) < 38


def test_charge_is_stored_well_at_first_and_hardly_at_all_when_full():
    half, full = module(soc=0.4, health=1), module(soc=0.99, health=1)
    for battery in half, full:
        charge(battery, 3.25, 0.65)
    assert half.soc - 0.4 > 0.095
    assert full.soc - 0.99 < 0.011


def test_a_module_has_15_to_20_milliohms_between_two_pulses():
    battery = module()
    first, second = (run(battery, Drive("cc", current_a), 2, 0.1)[-1] for current_a in (5, 10))
    assert 0.015 < (first.voltage_v - second.voltage_v) / 5 < 0.020


def test_deep_cycles_win_capacity_back_in_shrinking_gains():
    battery, capacities = module(soc=1), []
    for _ in range(6):
        capacities.append(discharge(battery, 1.3, 6.0, 20)[-1].charge_ah / 6.5)
        charge(battery, 1.3, 7.5, 20)
    gains = [later - earlier for earlier, later in pairwise(capacities)]
    assert capacities[0] == pytest.approx(0.71, abs=0.02)
    assert capacities[-1] == pytest.approx(0.9, abs=0.02)
    assert all(0 < later < earlier for earlier, later in pairwise(gains))


def test_shallow_cycles_win_nothing_back():
    battery = module(soc=0.8)
    for _ in range(5):
        run(battery, Drive("cc", 6.5), 1000, 20)
        charge(battery, 6.5, 1.85, 20)
    assert battery.health == 0.7


@pytest.mark.parametrize("rate", [0.1, 0.5, 1])
def test_a_reconditioning_stays_within_its_limits(rate):
    battery = module()
    samples = discharge(battery, 6.5, 6.0)
    for _ in range(3):
        drive = Drive("supply", 6.5 * rate, 10)
        samples += run(battery, drive, 7 / drive.value * 3600, 10, lambda sample: sample.temperature_c >= 38)
        samples += rest(battery, 1800) + discharge(battery, 6.5, 6.0) + rest(battery, 1800)
    assert all(5.9 < sample.voltage_v < 10 and sample.temperature_c < 39 for sample in samples)


@pytest.mark.parametrize(
    ("name", "cells", "peak_s", "within_v"),
    [
        ("akkumaster-5s-aa-noisy-charge.csv", 5, 15390, 0.03),
        ("akkumaster-4s-aa-slow-charge.csv", 4, 17950, 0.03),
        ("mc3000-1s-aa-charge-temperature.csv", 1, 7380, 0.05),
        ("ultraduo-4s-charge-pauses-temperature.csv", 4, 9250, 0.06),
    ],
)
def test_a_charge_from_empty_follows_a_recorded_one(shared, name, cells, peak_s, within_v):
    rows = recorded(shared, name)
    current_a = median(row[2] for row in rows)
    # The recordings do not give a capacity, so it is taken from the charge put in up to the peak.
    battery = Battery("nimh", cells, current_a * peak_s / 3600 / 1.05, soc=0, health=1)
    samples = charge(battery, current_a, current_a * peak_s * 1.1 / 3600)
    assert peak_of(samples).time_s == pytest.approx(peak_s, rel=0.03)
    for percent in range(10, 101, 5):
        time_s = peak_s * percent / 100
        difference_v = voltage_near(samples, time_s, 60) - voltage_near(rows, time_s, 60)
        assert abs(difference_v) / cells < within_v, f"at {percent} % of the way to the peak"


def test_a_20_amp_discharge_follows_that_of_a_real_module(shared):
    rows = recorded(shared, "icharger-6s-module-20a-discharge.csv")
    samples = discharge(module(soc=0.97), 20, 6.05, 1)
    assert samples[-1].time_s == pytest.approx(800, rel=0.03)
    for time_s in range(20, 781, 20):
        assert abs(voltage_near(samples, time_s, 2) - voltage_near(rows, time_s, 2)) / 6 < 0.03
