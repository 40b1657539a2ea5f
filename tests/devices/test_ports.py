import errno
import io
import os
import socket
import sys
from types import SimpleNamespace

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from devices.errors import LinkError, PortBusyError
from devices.family import Line
from devices.ports import TracingPort, open_port

PATIENCE_S = 30


@pytest.fixture
def pty():
    if sys.platform == "win32":
        pytest.skip("Windows has no ptys")
    far, near = os.openpty()
    with os.fdopen(far, "r+b", buffering=0) as instrument, os.fdopen(near, "rb", buffering=0):
        yield SimpleNamespace(name=os.ttyname(near), instrument=instrument)


@pytest.fixture
def adapters(monkeypatch):
    """The USB adapters that are plugged in: device -> serial number."""
    plugged = {}

    def comports():
        ports = [ListPortInfo(device) for device in plugged]
        for port in ports:
            port.serial_number = plugged[port.device]
        return ports

    monkeypatch.setattr("serial.tools.list_ports.comports", comports)
    return plugged


def test_bytes_pass_both_ways_and_silence_reads_as_nothing(pty):
    port = open_port(pty.name, Line())
    assert port.read(0) == b""
    port.write(b"\x01\r\n\x11")
    assert pty.instrument.read(99) == b"\x01\r\n\x11"
    pty.instrument.write(b"\x03\r\x13\xff")
    assert port.read(PATIENCE_S) == b"\x03\r\x13\xff"
    port.close()


def test_parity_and_modem_lines_do_not_stop_a_pty_from_opening_twice(pty):
    for _ in range(2):
        port = open_port(pty.name, Line(parity="E", stop_bits=2, dtr=False, rts=False))
        port.write(b"x")
        assert pty.instrument.read(1) == b"x"
        port.close()


def test_a_port_has_one_owner_until_it_is_closed(pty):
    first = open_port(pty.name, Line())
    with pytest.raises(PortBusyError, match=f"{pty.name} is in use by another program"):
        open_port(pty.name, Line())
    first.close()
    open_port(pty.name, Line()).close()


@pytest.mark.parametrize("gone", ["pulled", "closed"])
def test_a_port_that_is_gone_raises_link_errors_and_still_closes(pty, gone):
    port = open_port(pty.name, Line())
    (pty.instrument if gone == "pulled" else port).close()
    with pytest.raises(LinkError, match="was lost"):
        port.read(PATIENCE_S)
    with pytest.raises(LinkError, match="was lost"):
        port.write(b"x")
    port.close()


def test_a_write_that_cannot_go_out_ends(pty, monkeypatch):
    monkeypatch.setattr("devices.ports._WRITE_TIMEOUT_S", 0.05)
    port = open_port(pty.name, Line())
    with pytest.raises(LinkError, match="takes no more data"):
        port.write(bytes(1_000_000))
    port.close()


def test_a_port_with_no_descriptor_is_polled():
    port = open_port("loop://", Line())
    assert port.read(0.005) == b""
    port.write(b"abc")
    assert port.read(PATIENCE_S) == b"abc"
    port.close()


def test_a_missing_port_lists_those_that_exist(tmp_path, adapters):
    adapters.update({"/dev/ttyUSB3": "A50285BI", "/dev/ttyS0": None})
    with pytest.raises(LinkError, match=r"ttyUSB0 does not exist.*/dev/ttyS0, /dev/ttyUSB3 \(usb:A50285BI\)"):
        open_port(str(tmp_path / "ttyUSB0"), Line())


@pytest.mark.parametrize(
    ("cause", "kind", "advice"),
    [
        ((errno.EACCES, "Permission denied"), LinkError, "dialout"),
        ((errno.EBUSY, "Device or resource busy"), PortBusyError, "another program"),
        (
            ("could not open port 'COM3': PermissionError(13, 'Zugriff verweigert')",),
            PortBusyError,
            "another",
        ),
        (
            ("could not open port 'COM3': FileNotFoundError(2, 'Nicht gefunden')",),
            LinkError,
            "does not exist",
        ),
    ],
)
def test_each_refusal_to_open_gets_its_own_advice(monkeypatch, tmp_path, cause, kind, advice):
    def refuse(self):
        raise serial.SerialException(*cause)

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(kind, match=advice):
        open_port(str(tmp_path / "port"), Line())


def test_what_is_no_serial_port_is_refused_and_left_as_it_was(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_bytes(b"kept")
    for name in (str(notes), str(tmp_path), "sokcet://bench"):
        with pytest.raises(LinkError, match="cannot be opened as a serial port"):
            open_port(name, Line())
    assert notes.read_bytes() == b"kept"


def test_an_adapter_is_found_by_its_serial_number_under_whatever_name_it_has_now(pty, adapters):
    with pytest.raises(LinkError, match="no USB adapter has that serial number"):
        open_port("usb:a50285bi", Line())
    adapters[pty.name] = "A50285BI"
    port = open_port("usb:a50285bi", Line())
    port.write(b"x")
    assert pty.instrument.read(1) == b"x"
    port.close()


def test_adapters_with_the_same_serial_number_are_not_guessed_between(adapters):
    adapters.update({"first": "0001", "second": "0001"})
    with pytest.raises(LinkError, match="first and second share that serial number"):
        open_port("usb:0001", Line())


def test_a_visa_name_goes_to_visa(monkeypatch):
    monkeypatch.setitem(sys.modules, "devices.visa", SimpleNamespace(open_visa=lambda name: f"opened {name}"))
    assert open_port("USB0::1::2::X::INSTR", Line()) == "opened USB0::1::2::X::INSTR"


def test_tcp_carries_bytes_and_notices_the_far_end_closing():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = open_port(f"socket://127.0.0.1:{server.getsockname()[1]}", Line())
        with server.accept()[0] as instrument:
            assert port.read(0) == b""
            port.write(b"ask")
            assert instrument.recv(9) == b"ask"
            instrument.sendall(b"reply")
            assert port.read(PATIENCE_S) == b"reply"
        with pytest.raises(LinkError, match="the other end closed it"):
            port.read(PATIENCE_S)
        port.close()


def test_an_address_where_nothing_listens_is_named():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        name = f"socket://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(LinkError, match=f"{name} cannot be reached"):
            open_port(name, Line())


@pytest.mark.parametrize("name", ["socket://", "socket://bench", "socket://bench:x", "socket://bench:99999"])
def test_a_malformed_address_is_shown_the_right_form(name):
    with pytest.raises(LinkError, match="socket://HOST:PORT"):
        open_port(name, Line())


def test_a_trace_has_a_timed_line_a_burst_and_its_failure_stops_nothing():
    trace, times = io.StringIO(), iter([100, 100.5, 101.25, 102, 103])
    port = TracingPort(open_port("loop://", Line()), trace, SimpleNamespace(now=times.__next__))
    port.write(b"\x01\xab")
    assert (port.read(PATIENCE_S), port.read(0)) == (b"\x01\xab", b"")
    assert trace.getvalue() == "    0.5000 sent     01 AB\n    1.2500 received 01 AB\n"
    trace.close()
    port.write(b"off")
    assert port.read(PATIENCE_S) == b"off"
