import socket
import struct
import sys
import threading
import time

import pytest
import serial

from devices.emulation.circuit import Circuit
from devices.emulation.server import EmulationServer
from devices.models.battery import Battery
from tests.devices.emulation.toy_load import ToyLoad

POSIX_ONLY = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


@pytest.fixture(params=["tcp", pytest.param("pty", marks=POSIX_ONLY)])
def kind(request):
    return request.param


@pytest.fixture
def server():
    with EmulationServer() as running:
        yield running


def open_port(name):
    return serial.serial_for_url(name, timeout=60)


def echo(port, data):
    port.write(data)
    return port.read(len(data))


def test_a_client_can_close_and_come_back(server, kind):
    name = server.serve([ToyLoad()], kind)
    for _ in range(2):
        with open_port(name) as port:
            assert echo(port, b"a\r\n\x00\x03\x11\xff") == b"a\r\n\x00\x03\x11\xff"


def test_a_reply_never_comes_sooner_than_its_delay_and_wire_time(server, kind):
    with open_port(server.serve([ToyLoad()], kind, 9600)) as port:
        start = time.perf_counter()
        assert echo(port, b"a" * 48) == b"a" * 48
        assert time.perf_counter() - start >= 0.149


def test_an_unplugged_port_is_gone_and_comes_back_under_its_name(server, kind):
    load = ToyLoad()
    name = server.serve([load], kind)
    with open_port(name) as port:
        echo(port, b"a+")
        server.unplug(name)
        with pytest.raises(serial.SerialException):
            echo(port, b"a")
    with pytest.raises(serial.SerialException):
        open_port(name)
    assert server.call(lambda: load.circuit.current_a) == -1
    server.plug(name)
    with open_port(name) as port:
        assert echo(port, b"a") == b"a"


def test_an_instrument_lives_on_while_nobody_asks(server, kind):
    battery = Battery("li-ion", 1, 0.0001, soc=1, resistance_ohm=0.01)
    with open_port(server.serve([ToyLoad(Circuit(battery), cut_off_v=3)], kind)) as port:
        port.write(b"a+")
        assert b"cut" in port.read(5)


def test_a_hung_or_reset_client_does_not_lock_out_the_next(server):
    name = server.serve([ToyLoad()])
    address = ("127.0.0.1", int(name.rpartition(":")[2]))
    with socket.create_connection(address):
        with socket.create_connection(address) as reset:
            linger = struct.pack("hh" if sys.platform == "win32" else "ii", 1, 0)
            reset.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
            reset.sendall(b"nobody's")
        server.call(lambda: None)
        with open_port(name) as port:
            assert echo(port, b"a") == b"a"


def test_a_new_client_is_greeted(server):
    name = server.serve([ToyLoad(greeting=b"R")])
    with socket.create_connection(("127.0.0.1", int(name.rpartition(":")[2])), 60) as client:
        assert client.recv(1) == b"R"


def test_a_call_runs_on_the_servers_thread_and_passes_on_its_exception(server):
    assert server.call(threading.current_thread) is not threading.current_thread()
    with pytest.raises(KeyError):
        server.unplug("no such port")


def test_a_broken_emulator_spares_the_others_and_is_not_hushed_up():
    with pytest.raises(ZeroDivisionError), EmulationServer() as server:
        broken, sound = (server.serve([ToyLoad()]) for _ in range(2))
        with open_port(broken) as first, open_port(sound) as second:
            first.write(b"a!")
            assert echo(second, b"a") == b"a"


def test_a_stopped_server_refuses_calls_instead_of_hanging():
    with EmulationServer() as server:
        pass
    with pytest.raises(RuntimeError, match="not running"):
        server.call(lambda: None)
