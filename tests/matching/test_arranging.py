"""Grades, and arrangements against brute force and against sorting and dealing."""

from itertools import combinations
from random import Random

import pytest

from sequencer.matching.grading import Thresholds
from sequencer.matching.module import Module, SelfDischarge
from sequencer.matching.pack import parse_layout
from sequencer.matching.result import match_modules
from sequencer.workflow.problems import InputError


def batch(count, seed=0):
    random = Random(seed)
    return [
        Module(f"M{n}", round(random.uniform(5.3, 6.2), 3), round(random.uniform(0.018, 0.022), 4))
        for n in range(count)
    ]


def spreads(groups, parallel):
    capacities = [sum(m.capacity_ah for m in group) for group in groups]
    ohms = [
        1 / sum(1 / m.resistance_ohm for m in group) if parallel else sum(m.resistance_ohm for m in group)
        for group in groups
    ]
    return max(capacities) / min(capacities) - 1, max(ohms) / min(ohms) - 1


def dealt(modules, count):
    ranked = sorted(modules, key=lambda m: (-m.capacity_ah, m.resistance_ohm))
    rounds = [ranked[n : n + count] for n in range(0, len(ranked), count)]
    return list(zip(*(hand[::-1] if n % 2 else hand for n, hand in enumerate(rounds)), strict=True))


def partitions(modules, size):
    if not modules:
        yield []
        return
    for others in combinations(modules[1:], size - 1):
        for rest in partitions([m for m in modules[1:] if m not in others], size):
            yield [(modules[0], *others), *rest]


def arranged(modules, layout, **choices):
    pack = match_modules(modules, layout, keep_outliers=True, **choices).pack
    groups = [group.modules for group in pack.groups]
    assert sorted(m.serial for group in groups for m in group) == sorted(m.serial for m in modules)
    assert {len(group) for group in groups} == {layout.size}
    assert (pack.spread.capacity, pack.spread.resistance) == pytest.approx(spreads(groups, layout.parallel))
    return pack


@pytest.mark.parametrize("shape", ["2x2", "5x2", "3x3", "3s3p", "2s5p", "4s2p", "1s4p", "4s"])
def test_small_cases_equal_brute_force(shape):
    layout = parse_layout(shape)
    for seed in range(2):
        modules = batch(layout.modules, seed)
        every = [spreads(groups, layout.parallel) for groups in partitions(modules, layout.size)]
        most = [value + 1e-12 for value in spreads(dealt(modules, layout.groups), layout.parallel)]
        pack = arranged(modules, layout)
        assert pack.proven
        assert pack.spread.capacity + pack.spread.resistance == pytest.approx(
            min(c + r for c, r in every if c <= most[0] and r <= most[1])
        )
        for n, figure in enumerate(("capacity", "resistance")):
            spread = arranged(modules, layout, balance=figure).spread
            assert getattr(spread, figure) == pytest.approx(min(both[n] for both in every), abs=1e-11)


@pytest.mark.parametrize("shape", ["14x2", "100x2", "7s4p"])
def test_large_cases_are_no_worse_than_dealing_in_either_figure_and_better_in_all(shape):
    layout = parse_layout(shape)
    modules = batch(layout.modules)
    spread = arranged(modules, layout).spread
    capacity, resistance = spreads(dealt(modules, layout.groups), layout.parallel)
    assert spread.capacity <= capacity + 1e-11
    assert spread.resistance <= resistance + 1e-11
    assert spread.capacity + spread.resistance < capacity + resistance


def test_the_order_of_the_list_makes_no_difference():
    modules, layout = batch(16), parse_layout("8x2")
    assert match_modules(modules, layout) == match_modules(modules[::-1], layout)


def test_the_weakest_good_modules_are_the_spares():
    modules = [Module(f"M{n}", ah, 0.02) for n, ah in enumerate([5.9, 5.5, 6.0, 5.8, 5.6, 5.7])]
    match = match_modules(modules, parse_layout("2x2"))
    assert [entry.module.serial for entry in match.spares] == ["M4", "M1"]
    assert match.pack.capacity_ah == 5.7


def test_each_reject_has_its_reason_and_bad_ones_do_not_hide_each_other():
    def module(serial, ah=6.0, ohm=0.02, loss=4.0):
        return Module(serial, ah, ohm, SelfDischarge(loss, "mV/day"))

    modules = [module(f"G{n}") for n in range(8)] + [
        module("near", ah=5.7, ohm=0.022),
        module("low", ah=4.5),
        module("lower", ah=3.0),
        module("high", ohm=0.03),
        module("leaky", loss=12),
        module("typo", ah=60),
        module("blank", ohm=None),
    ]
    match = match_modules(modules, thresholds=Thresholds(min_capacity_ah=4.5))
    assert {entry.module.serial: (entry.grade, *entry.reasons) for entry in match.rejects} == {
        "low": ("outlier", "capacity 4.500 Ah is 25 % below the median of 6.000 Ah"),
        "lower": ("failed", "capacity 3.000 Ah is below the limit of 4.500 Ah"),
        "high": ("outlier", "resistance 30 mΩ is 50 % above the median of 20 mΩ"),
        "leaky": ("outlier", "self-discharge 12 mV/day is 200 % above the median of 4 mV/day"),
        "typo": ("outlier", "capacity 60.000 Ah is too good beside the median of 6.000 Ah: check it"),
        "blank": ("untested", "no resistance was measured"),
    }
    kept = match_modules(modules, parse_layout("3x3"), keep_outliers=True)
    assert "typo" in [entry.module.serial for entry in kept.spares]


def test_self_discharges_in_different_units_are_not_compared():
    modules = [Module("A", 6, 0.02, SelfDischarge(3, "%/day"))]
    with pytest.raises(InputError, match="cannot be compared"):
        match_modules(modules, thresholds=Thresholds(max_self_discharge=SelfDischarge(5, "mV/day")))
