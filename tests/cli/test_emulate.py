import contextlib
import socket
from pathlib import Path

import pytest

from sequencer.cli import emulate
from sequencer.cli.main import main
from sequencer.station.bench import load_bench
from sequencer.station.panel.readout import read_once

WRITTEN = Path("emulated-bench.yaml")


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Runs `emulate`, calls `meanwhile` with its bench, and presses Ctrl-C. Gives the ports by device."""
    monkeypatch.chdir(tmp_path)
    announce = emulate._announce

    def run(*words, meanwhile=lambda bench: None):
        handlers = []

        def announced(args, bench):
            announce(args, bench)
            meanwhile(bench)
            handlers[0]("SIGINT")

        monkeypatch.setattr(emulate, "_announce", announced)
        monkeypatch.setattr(
            emulate, "catching_stop_signals", lambda one: contextlib.nullcontext(handlers.append(one))
        )
        assert main(["emulate", *words]) == 0
        return {name: device.port for name, device in load_bench(WRITTEN).devices.items()}

    return run


def test_a_restart_writes_the_same_bench_so_that_a_run_finds_its_instruments_again(serve):
    def read_load(bench):
        assert 7 < read_once(bench, bench.devices["load"])["voltage_v"] < 9

    serve(meanwhile=read_load)
    first = WRITTEN.read_bytes()
    serve(meanwhile=read_load)
    assert WRITTEN.read_bytes() == first


def test_an_old_port_that_is_in_use_is_replaced_by_a_free_one(serve):
    first = serve()
    with socket.create_server(("127.0.0.1", int(first["psu"].rpartition(":")[2]))):
        second = serve()
    assert second["psu"] != first["psu"]
    assert second["load"] == first["load"]


def test_a_damaged_file_of_its_own_is_written_anew(serve):
    serve()
    WRITTEN.write_bytes(WRITTEN.read_bytes() + b"devices: [")
    assert list(serve()) == ["psu", "load"]


def test_each_of_the_eight_bundled_channels_has_a_supply_and_a_load_that_answer(serve, capsys):
    def read_all(bench):
        for channel in bench.channels.values():
            assert list(channel.devices) == ["supply", "load"]
        assert all(7 < read_once(bench, device)["voltage_v"] < 9 for device in bench.devices.values())

    ports = serve("eight-channels", meanwhile=read_all)
    assert (len(ports), len(set(ports.values()))) == (16, 9)
    assert "sequencer run WORKFLOW --bench emulated-bench.yaml --channel 1\n" in capsys.readouterr().out
