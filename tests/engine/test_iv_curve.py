import math
import random

import pytest

from sequencer.engine.iv_curve import IvFigures, analyse


def panel_a(volts):
    """5 A at short circuit, a shunt of 100 Ω, and no current at 20 V."""
    return 5 - volts / 100 - 4.8 * math.expm1(volts / 1.2) / math.expm1(20 / 1.2)


def sweep(from_v, to_v):
    return [(n / 10, panel_a(n / 10)) for n in range(round(from_v * 10), round(to_v * 10) + 1)]


def test_a_straight_line_has_a_fill_factor_of_a_quarter():
    assert analyse([(v, 2 - v / 5) for v in range(11)]) == IvFigures(10, 2, 5, 5, 1, 0.25)


def test_the_short_circuit_current_is_carried_on_to_0_v():
    assert analyse(sweep(3, 20)).isc_a == pytest.approx(5, abs=0.002)


@pytest.mark.parametrize("to_v", [19.8, 20, 20.5])
def test_the_open_circuit_voltage_is_where_the_current_ends(to_v):
    assert analyse(sweep(0, to_v)).voc_v == pytest.approx(20, abs=0.05)


def test_the_order_of_the_points_does_not_matter():
    points = sweep(1, 20)
    assert analyse(random.Random(1).sample(points, len(points))) == analyse(points)


def test_the_higher_of_two_peaks_wins_though_it_comes_second():
    figures = analyse([(0, 2), (9, 2), (10, 1.2), (18, 1.1), (20, 0)])
    assert (figures.vmp_v, figures.imp_a) == (18, 1.1)


@pytest.mark.parametrize("points", [[], [(0, 0)], [(0.2, 0), (0.1, -0.001)]])
def test_a_dark_panel_has_no_power(points):
    figures = analyse(points)
    assert (figures.pmp_w, figures.fill_factor) == (0, 0)
