import functools
import json
from types import SimpleNamespace

import pytest
from serial.tools.list_ports_common import ListPortInfo

from devices import ports
from devices.emulation.circuit import Circuit
from devices.emulation.virtual import VirtualClock, VirtualPort
from devices.errors import LinkError
from devices.models.battery import Battery
from devices.registry import find_family
from sequencer.cli import main as cli_main
from sequencer.cli.main import build_parser, main
from sequencer.station.panel import contact, logbook


@pytest.fixture(autouse=True)
def adapters(monkeypatch):
    """The computer's serial ports, as path: serial number. The real ones are never seen."""
    plugged = {}

    def listed():
        found = [ListPortInfo(path, skip_link_detection=True) for path in plugged]
        for one in found:
            one.serial_number = plugged[one.device]
        return found

    monkeypatch.setattr(ports, "_system_ports", listed)
    return plugged


@functools.cache
def devices_parser():
    """Building it costs several times what most actions do."""
    return build_parser(["devices"])


@pytest.fixture
def devices(tmp_path, monkeypatch, capsys):
    """Runs `sequencer devices` in an empty folder. Words are split at spaces."""
    monkeypatch.chdir(tmp_path)

    def run(words, *more):
        with monkeypatch.context() as patch:
            patch.setattr(cli_main, "build_parser", lambda commands: devices_parser())
            status = main(["devices", *words.split(), *more])
        out, err = capsys.readouterr()
        return SimpleNamespace(
            status=status, out=out, err=err, json=json.loads(out) if "--json" in words else None
        )

    return run


class Desk:
    """Emulators on serial ports in virtual time. Each hears only its own baud rate."""

    def __init__(self, adapters):
        self.clock, self.opened, self.unplugged = VirtualClock(), [], set()
        self._adapters, self._plugged = adapters, {}

    def plug(self, port, driver=None, baud=None, serial=None, source=None, **options):
        self._adapters[port] = serial
        if driver:
            family = find_family(driver)
            circuit = Circuit(source or Battery("nimh", 6, 6.5))
            emulator = family.emulator(circuit, family.with_defaults(options))
            self._plugged.setdefault(port, []).append((emulator, baud or family.line.baud))
            return emulator
        return None

    def connect(self, name, line, baud):
        name = next((port for port, serial in self._adapters.items() if name == f"usb:{serial}"), name)
        if name not in self._adapters or name in self.unplugged:
            raise LinkError(f"port {name} does not exist. Plug in its adapter.")
        hearing = [emulator for emulator, its_baud in self._plugged.get(name, ()) if baud == its_baud]
        self.port = VirtualPort(hearing, self.clock, baud)
        self.opened.append((name, baud))
        return self.port


@pytest.fixture
def desk(adapters, monkeypatch):
    desk = Desk(adapters)
    monkeypatch.setattr(contact, "connect", desk.connect)
    monkeypatch.setattr(contact, "RealClock", lambda: desk.clock)
    monkeypatch.setattr(logbook, "time", SimpleNamespace(perf_counter=desk.clock.now, sleep=desk.clock.sleep))
    return desk
