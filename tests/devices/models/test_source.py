import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.models.battery import Battery
from devices.models.pack import Pack
from devices.models.panel import MeasuredPanel, Panel
from devices.models.resistive import ResistiveSource
from devices.models.source import OFF, Drive, operating_point


@pytest.mark.parametrize(
    ("drive", "voltage_v", "current_a"),
    [
        (OFF, 12, 0),
        (Drive("supply", 1, 20), 14, 1),
        (Drive("supply", 1, 13), 13, 0.5),
        (Drive("supply", 1, 10), 12, 0),
        (Drive("supply", 0, 20), 12, 0),
        (Drive("cc", 2), 8, -2),
        (Drive("cc", 10, 1), 1, -5.5),
        (Drive("cc", 1, 13), 12, 0),
        (Drive("cv", 9), 9, -1.5),
        (Drive("cv", 13), 12, 0),
        (Drive("cv", 0.5, 1), 1, -5.5),
        (Drive("cp", 16), 8, -2),
        (Drive("cp", 19, 1), 1, -5.5),
        (Drive("cp", 0), 12, 0),
        (Drive("cr", 4), 8, -2),
        (Drive("cr", 0.01, 1), 1, -5.5),
        (Drive("cr", 0), 0, -6),
    ],
)
def test_12_volts_behind_2_ohms_obey_ohms_law(drive, voltage_v, current_a):
    assert operating_point(ResistiveSource(12, 2), drive) == pytest.approx((voltage_v, current_a))


SOURCES = [
    ResistiveSource(0, 1),
    ResistiveSource(5, 0.005),
    Battery("lead-acid", 6, 7),
    Pack("lifepo4", 4, 3),
    Panel(21, 5),
    Panel(21, 5, lambda _: 0),
    MeasuredPanel([(0, 2), (10, 1.9), (11, 1), (20, 0.9), (21, 0)]),
]


@pytest.mark.parametrize("source", SOURCES)
@given(
    kind=st.sampled_from(["supply", "cc", "cv", "cp", "cr"]),
    value=st.integers(0, 15000).map(lambda number: number / 100),
    limit_v=st.integers(0, 250).map(lambda number: number / 10),
)
def test_the_point_is_on_the_curve_and_current_flows_the_right_way(source, kind, value, limit_v):
    voltage_v, current_a = operating_point(source, Drive(kind, value, limit_v))
    assert current_a >= 0 if kind == "supply" else current_a <= 0
    assert source.current_at(voltage_v) == pytest.approx(current_a, abs=1e-6)
    if current_a < 0:
        assert voltage_v >= limit_v


def test_a_source_with_no_resistance_is_refused():
    with pytest.raises(ValueError, match="resistance"):
        ResistiveSource(5, 0)
