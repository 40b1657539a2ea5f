import pytest

from devices.emulation.circuit import Circuit
from devices.models.battery import Battery
from devices.models.resistive import ResistiveSource
from devices.models.source import OFF, Drive


@pytest.fixture
def circuit():
    return Circuit(ResistiveSource(12, 2))


def test_delayed_drives_act_at_their_exact_times(circuit):
    circuit.drive("load", Drive("cc", 3.6), 0.5)
    circuit.drive("load", OFF, 10.75)
    assert circuit.current_a == 0
    circuit.advance(100)
    assert (circuit.discharged_ah, circuit.charged_ah) == pytest.approx((0.01025, 0))


def test_an_off_is_not_undone_by_an_on_that_was_still_on_its_way(circuit):
    circuit.drive("load", Drive("cc", 1), 0.5)
    circuit.drive("load", OFF, 0.1)
    circuit.advance(10)
    assert circuit.discharged_ah == 0


def test_a_supply_and_a_load_together_share_the_terminals_and_are_timed(circuit):
    circuit.drive("supply", Drive("supply", 3, 30))
    circuit.drive("load", Drive("cc", 1), 2)
    circuit.advance(5)
    assert (circuit.voltage_v, circuit.current_a) == pytest.approx((16, 2))
    assert (circuit.current_of("supply"), circuit.current_of("load")) == pytest.approx((3, 1))
    circuit.drive("supply", Drive("supply", 3, 13))
    assert (circuit.voltage_v, circuit.current_of("supply")) == pytest.approx((13, 1.5), rel=1e-4)
    circuit.drive("supply", OFF)
    circuit.advance(9)
    assert circuit.overlap_s == pytest.approx(3)


def test_any_open_relay_isolates_the_supply_but_not_the_load(circuit):
    circuit.drive("supply", Drive("supply", 1, 20))
    circuit.set_relay("one", False)
    circuit.set_relay("two", True)
    assert (circuit.current_of("supply"), circuit.voltage_of("supply"), circuit.voltage_v) == (0, 20, 12)
    circuit.drive("load", Drive("cc", 1))
    circuit.advance(1)
    assert (circuit.current_a, circuit.overlap_s) == (-1, 0)
    circuit.drive("load", OFF)
    circuit.set_relay("one", True)
    assert (circuit.current_of("supply"), circuit.voltage_of("supply")) == (1, 14)


def test_a_load_with_its_cable_off_sees_nothing(circuit):
    circuit.drive("load", Drive("cc", 1))
    circuit.disconnect("load")
    assert (circuit.voltage_of("load"), circuit.current_of("load"), circuit.voltage_of("meter")) == (0, 0, 12)
    circuit.reconnect("load")
    assert (circuit.voltage_of("load"), circuit.current_of("load")) == (10, 1)


def test_its_count_agrees_with_the_batterys_charge():
    circuit = Circuit(Battery("li-ion", 1, 2, soc=0.9))
    circuit.drive("supply", Drive("supply", 2, 4.2))
    circuit.advance(3600)
    assert circuit.charged_ah == pytest.approx((circuit.source.soc - 0.9) * 2, rel=0.001)
    assert circuit.current_a < 0.01


def test_noise_repeats_with_its_seed():
    first, again, other = (Circuit(ResistiveSource(1, 1), seed).noisy(5, 0.1) for seed in (1, 1, 2))
    assert first == again != other
