import pytest

from devices.models.panel import MeasuredPanel, Panel, daylight
from devices.models.source import OFF, Drive, operating_point


def best_power(panel):
    points = (operating_point(panel, Drive("cv", step / 20)) for step in range(800))
    return max((-voltage_v * current_a, voltage_v) for voltage_v, current_a in points)


def test_a_panel_has_its_rated_ends_and_the_fill_factor_of_silicon():
    panel = Panel(21.6, 5)
    assert operating_point(panel, OFF) == pytest.approx((21.6, 0))
    assert panel.current_at(0) == pytest.approx(-5)
    assert 0.72 < best_power(panel)[0] / (21.6 * 5) < 0.8


@pytest.mark.parametrize("drive", [Drive("cc", 6, 1.1), Drive("cp", 100, 1.1)])
def test_a_load_that_wants_too_much_collapses_the_panel(drive):
    assert operating_point(Panel(21.6, 5), drive) == pytest.approx((1.1, -5), rel=0.001)


def test_constant_power_settles_on_the_open_circuit_side_of_the_maximum():
    panel = Panel(21.6, 5)
    voltage_v, current_a = operating_point(panel, Drive("cp", 70))
    assert -voltage_v * current_a == pytest.approx(70)
    assert voltage_v > best_power(panel)[1]


def test_current_follows_the_sun_and_night_gives_no_voltage():
    panel = Panel(21.6, 5, daylight(start_h=0))
    seen = {}
    for hour in range(37):
        seen[hour] = (panel.voltage_at(0), -panel.current_at(0))
        panel.step(0, 3600)
    assert seen[3] == seen[22] == (0, 0)
    assert seen[12] == seen[36] == pytest.approx((21.6, 5))
    assert seen[8][1] == pytest.approx(2.5)
    assert 20 < seen[8][0] < 21.6


def test_measured_points_may_come_in_any_order_and_cross_zero():
    panel = MeasuredPanel([(20.2, -1), (0, 4), (20.1, -1.5), (10, 3.5), (19.7, 1.5), (20.15, -0.5)])
    assert operating_point(panel, OFF) == pytest.approx((19.9, 0))
    assert operating_point(panel, Drive("cv", 5)) == pytest.approx((5, -3.75))
    assert operating_point(panel, Drive("cc", 3.75)) == pytest.approx((5, -3.75))


def test_outdoor_curves_give_the_tracers_own_summary(shared):
    path = shared / "traces" / "solar" / "module-36-cell-outdoor-curves.csv"
    rows = [[float(x) for x in line.split(",")] for line in path.read_text(encoding="utf-8").splitlines()[2:]]
    assert len(rows) == 30
    for summary, voltages, currents in zip(rows[::3], rows[1::3], rows[2::3], strict=True):
        isc_a, imp_a, vmp_v, voc_v = summary[:4]
        panel = MeasuredPanel(zip(voltages, currents, strict=True))
        found = (panel.voltage_at(0), -panel.current_at(0), best_power(panel)[0])
        assert found == pytest.approx((voc_v, isc_a, imp_a * vmp_v), rel=0.005)


def test_a_shaded_curve_keeps_its_higher_peak(shared):
    lines = (shared / "traces" / "solar" / "module-shaded-two-peaks.csv").read_text(encoding="utf-8").split()
    panel = MeasuredPanel(tuple(map(float, line.split(","))) for line in lines[1:])
    assert best_power(panel) == pytest.approx((42.79, 33.068), rel=0.005)
    assert panel.voltage_at(0) == pytest.approx(36.097, rel=0.001)


@pytest.mark.parametrize("points", [[], [(5, 1)], [(0, -2), (5, -1)], [(0, 1), (5, float("nan"))]])
def test_points_that_make_no_curve_are_refused(points):
    with pytest.raises(ValueError, match="curve"):
        MeasuredPanel(points)
