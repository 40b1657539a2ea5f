"""Other people's clients drive our emulators, and our drivers go through PyVISA. All in real time."""

import sys
import time
from contextlib import closing

import pytest
import pyvisa

from devices.clock import RealClock
from devices.emulation.circuit import Circuit
from devices.emulation.server import EmulationServer
from devices.errors import LinkError, RefusedError
from devices.link import Link
from devices.models.resistive import ResistiveSource
from devices.ports import open_port
from devices.registry import find_family
from devices.visa import VisaPort
from tests.devices.scpi.bench import DISCHARGE

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="these clients open only serial devices")


@pytest.fixture
def server():
    with EmulationServer() as server:
        yield server


def serve(server, name, kind="tcp", **options):
    family = find_family(name)
    emulator = family.emulator(Circuit(ResistiveSource(8.0, 0.1)), family.with_defaults(options))
    return emulator, server.serve([emulator], kind)


def resource_name(port):
    return "TCPIP::{}::{}::SOCKET".format(*port.removeprefix("socket://").split(":"))


def patiently(attempt):
    """These clients allow a reply a fixed time, which a busy computer can miss."""
    deadline = time.monotonic() + 60
    while True:
        try:
            return attempt()
        except Exception:
            if time.monotonic() > deadline:
                raise


@needs_pty
def test_tenma_serial_charges_through_the_korad_emulator(server):
    from tenma.tenmaDcLib import Tenma72_2540

    _, port = serve(server, "korad", "pty", model="72-2540")

    def charge():
        with closing(Tenma72_2540(port)) as supply:
            assert "72-2540" in supply.getVersion()
            supply.setVoltage(1, 9000)
            supply.setCurrent(1, 2000)
            supply.ON()
            assert supply.getStatus()["outEnabled"]
            assert float(supply.runningVoltage(1)) == pytest.approx(8.2, abs=0.01)

    patiently(charge)


@needs_pty
def test_koradctl_charges_through_the_korad_emulator(server):
    from koradctl.port import get_port
    from koradctl.psu import PowerSupply

    _, port = serve(server, "korad", "pty", model="72-2540")

    def charge():
        with get_port(port) as line:
            supply = PowerSupply(line)
            assert supply.is_tested()
            supply.set_voltage_setpoint(9)
            assert supply.get_voltage_setpoint().value == 9
            supply.set_output_state(True)
            assert supply.get_output_state()
            assert supply.get_output_current().value == pytest.approx(1, abs=0.005)

    patiently(charge)


@needs_pty
def test_owon_psu_charges_through_the_owon_emulator(server):
    from owon_psu import OwonPSU

    _, port = serve(server, "owon", "pty")
    with OwonPSU(port, default_timeout=30) as supply:
        supply.set_voltage_limit(9.5)
        supply.set_voltage(9)
        supply.set_current(2)
        supply.set_output(True)
        assert supply.get_output()
        assert (supply.measure_voltage(), supply.get_voltage_limit()) == (8.2, 9.5)


@pytest.mark.parametrize(
    ("name", "lines", "volts"),
    [
        ("pli", ["FUNCtion:MODE CURRent", "CURRent 2.000000E+00", "INPut ON"], 7.8),
        (
            "rigol-dl3000",
            [":SOURce:FUNCtion CURRent", ":SOURce:CURRent:LEVel:IMMediate 2", ":SOURce:INPut:STATe 1"],
            7.8,
        ),
        ("siglent-sdl", [":SOURce:FUNCtion POWer", ":SOURce:POWer:LEVel:IMMediate 15.6", ":INPut ON"], 7.8),
        ("rigol-dp800", [":INST:NSEL 1", ":SOUR:VOLT 9", ":SOUR:CURR 2", ":OUTP ON"], 8.2),
        ("siglent-spd", ["CH1:VOLTage 9;:CH1:CURRent 2;:OUTPut CH1,ON"], 8.2),
    ],
)
def test_pyvisa_drives_the_scpi_emulators(server, name, lines, volts):
    _, port = serve(server, name)
    ends = {"read_termination": "\n", "write_termination": "\n", "timeout": 300}
    with pyvisa.ResourceManager("@py").open_resource(resource_name(port), **ends) as instrument:
        for line in lines:
            instrument.write(line)
        assert float(patiently(lambda: instrument.query("MEASure:VOLTage?"))) == pytest.approx(
            volts, abs=0.003
        )


def test_a_driver_works_through_a_visa_port_and_notices_its_loss(server):
    family = find_family("siglent-sdl")
    emulator, address = serve(server, "siglent-sdl")
    with closing(open_port(resource_name(address), family.line)) as port:
        driver = family.driver(Link(port, RealClock()), family.with_defaults({}))
        assert driver.identify().model == "SDL1020X-E"
        driver.configure(DISCHARGE)
        driver.switch_on()
        assert driver.read().voltage_v == pytest.approx(7.8, abs=0.003)
        driver.switch_off()
        assert not server.call(lambda: emulator.output_on)
        server.unplug(address)
        with pytest.raises(LinkError):
            driver.read()


def test_without_pyvisa_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    with pytest.raises(RefusedError, match=r"battery-sequencer\[visa\]"):
        open_port("USB0::0x1AB1::0x0E11::EMULATED::INSTR", find_family("rigol-dl3000").line)


class UsbResource:
    def __init__(self, *replies):
        self.replies = list(replies)

    def write_raw(self, data):
        pass

    def read_raw(self):
        if isinstance(reply := self.replies.pop(0), Exception):
            raise reply
        return reply


def test_usb_is_read_only_while_a_reply_is_owed_and_a_late_one_is_still_collected():
    timeout = pyvisa.VisaIOError(pyvisa.constants.StatusCode.error_timeout)
    port = VisaPort("USB0::1::2::3::INSTR", UsbResource(timeout, b"7.8", b"never asked for"))
    port.write(b":INP OFF\n")
    assert port.read(0.1) == b""
    port.write(b":MEAS:VOLT?\n")
    assert [port.read(0.1) for _ in range(3)] == [b"", b"7.8\n", b""]
