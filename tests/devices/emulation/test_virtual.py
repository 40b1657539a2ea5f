import pytest

from devices.emulation.circuit import Circuit
from devices.emulation.virtual import VirtualClock, VirtualPort, virtual_driver
from devices.errors import LinkError
from devices.models.battery import Battery
from devices.models.resistive import ResistiveSource
from devices.registry import find_family
from tests.devices.emulation.toy_load import ToyLoad


class CountingClock(VirtualClock):
    sleeps = 0

    def sleep(self, seconds):
        self.sleeps += 1
        super().sleep(seconds)


def test_an_exchange_takes_the_reply_delay_and_both_wire_times_in_two_sleeps():
    clock = CountingClock()
    port = VirtualPort([ToyLoad()], clock, 9600)
    port.write(b"a" * 96)
    assert port.read(1) == b"a" * 96
    assert port.transcript == [(0, "sent", b"a" * 96), (pytest.approx(0.25), "received", b"a" * 96)]
    assert clock.sleeps == 2


def test_a_reply_that_misses_the_timeout_arrives_at_the_next_read():
    clock = VirtualClock()
    port = VirtualPort([ToyLoad()], clock)
    port.write(b"a")
    assert (port.read(0.02), clock.now()) == (b"", 0.02)
    assert port.read(1) == b"a"


def test_instruments_on_one_line_all_hear_and_the_first_leads():
    first, second = ToyLoad(), ToyLoad(address=b"b")
    port = VirtualPort([first, second], VirtualClock())
    port.write(b"b+")
    assert port.read(1) == b"b+"
    assert (first.on, second.on, first.leads, second.leads) == (False, True, True, False)


def test_an_instrument_acts_on_time_while_only_another_port_is_in_use():
    clock, circuit = VirtualClock(), Circuit(Battery("li-ion", 1, 1, soc=0.1))
    load = VirtualPort([ToyLoad(circuit, cut_off_v=3.0)], clock)
    other = VirtualPort([ToyLoad(circuit)], clock)
    load.write(b"a+")
    clock.sleep(1000)
    other.write(b"a")
    assert 0.07 < circuit.discharged_ah < 0.1
    assert load.read(0) == b"a+cut"


def test_opening_the_port_is_noticed():
    assert VirtualPort([ToyLoad(greeting=b"ready")], VirtualClock()).read(1) == b"ready"


def test_a_closed_port_is_a_link_error():
    port = VirtualPort([ToyLoad()], VirtualClock())
    port.close()
    with pytest.raises(LinkError):
        port.write(b"a")
    with pytest.raises(LinkError):
        port.read(1)


def test_one_line_gives_a_real_driver_on_its_emulator():
    driver, _, _ = virtual_driver(find_family("kp184"), source=ResistiveSource(12, 2))
    driver.identify()
    assert driver.read().voltage_v == pytest.approx(12, abs=0.02)
