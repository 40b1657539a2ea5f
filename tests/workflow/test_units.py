import pytest
from hypothesis import given
from hypothesis import strategies as st

from sequencer.workflow.units import Dimension, UnitError, parse_quantity, show

V, A, W, OHM, S, AH, WH, C, RATE, NUMBER = Dimension


def read(text, dimension):
    return parse_quantity(text, dimension, cells=6, capacity_ah=6.5)


@pytest.mark.parametrize(
    ("dimension", "value", "spellings"),
    [
        (
            A,
            1.5,
            ["1.5", "1.5A", "1,5 A", "1500 mA", "+1.5 a", "1.5 amps", "1.5\u00a0A", "１.５ Ａ", "15e-1"],
        ),
        (A, 0.65, ["0.1 C", "C/10", "c / 10", ".1C", "0,1 C", "0,650 A"]),
        (V, 0.03, ["5 mV/cell", "5mv / cell", "5 mV per cell", "30 mV", "0.03"]),
        (S, 5400, ["5400", "90 min", "90m", "1.5 h", "1 h 30 min", "1h30m", "1:30:00", "1,5 hours"]),
        (AH, 6.5, ["6.5", "6500 mAh", "6.5 A·h", "100 %", "6.500 Ah"]),
        (WH, 1200, ["1.2 kWh", "200 Wh/cell"]),
        (W, 120, ["120 W", "0.12 kW", "20 W/cell"]),
        (OHM, 0.02, ["20 mΩ", "20 m\u2126", "20 mohm", "0.02 Ohms"]),
        (C, 35, ["35", "35 °C", "35C", "35 ℃", "35 ºC", "95 °F", "35 degC"]),
        (C, -5, ["-5", "−5 °C", "–5 °C"]),
        (RATE, 1, ["1", "1 °C/min", "1 K/min", "1.8 °F/min"]),
        (NUMBER, 0.8, ["0.8", "80 %"]),
    ],
)
def test_a_quantity_reads_the_same_however_it_is_typed(dimension, value, spellings):
    assert [read(text, dimension) for text in spellings] == pytest.approx([value] * len(spellings))


@pytest.mark.parametrize(
    ("text", "dimension", "cause"),
    [
        ("6,500 mAh", AH, "Write 6500 or 6.500"),
        ("6.500 mAh", AH, "Write 6500 or 6.5"),
        ("1.234,5 mA", A, "no thousands separator"),
        ("1:30", S, "1 h 30 min or 1 min 30 s"),
        ("5 V", A, "wrong unit for a current"),
        ("2 Ah", A, "wrong unit"),
        ("1 A/cell", A, "cannot be per cell"),
        ("10³ mA", A, "wrong unit"),
        ("C/0", A, "not a current"),
        (".nan", V, "not a voltage"),
        ("1e999", V, "not a number"),
        ("1e-300", V, "too small"),
        ("9" * 5000 + ":00:00", S, "not a time"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_could_be_misread_is_refused_by_its_cause(text, dimension, cause):
    with pytest.raises(UnitError, match=cause):
        read(text, dimension)


@given(st.floats(0.01, 1e5), st.sampled_from(Dimension))
def test_what_is_shown_reads_back(value, dimension):
    tolerance = {"abs": 0.5} if dimension is S else {"rel": 1e-4}
    assert read(show(value, dimension), dimension) == pytest.approx(value, **tolerance)
