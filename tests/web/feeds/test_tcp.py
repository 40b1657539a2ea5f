"""The KP184 program's feed, as a plain socket sees it."""

import contextlib
import json
import socket
import struct
import subprocess
import sys
import time

import pytest

from sequencer.cli.main import main
from sequencer.station.live.client import live_runs
from sequencer.web.feeds import tcp
from sequencer.web.feeds.selection import Selection
from sequencer.web.watcher import Sighting, Watcher
from sequencer.workflow.problems import InputError
from tests.station.real_bench import LONG_DISCHARGE, RealBench, wait_for
from tests.web.feeds.clients import (
    VIEW,
    announced_ports,
    ask,
    connect,
    feeds,
    figures,
    is_listening,
    read_all,
)

# On, CC, BAT; no alarm; 7200 mV, 2000 mA, 14400 mW, 1500 mAh, 11250 mWh.
REPLY = bytes.fromhex("0b 00 00001c20 000007d0 00003840 000005dc 00002bf2")
TWO_CHANNELS = """
devices:
  one: {driver: kp184, port: one}
  two: {driver: kp184, port: two}
channels: {a: {load: one}, b: {load: two}}
"""


@contextlib.contextmanager
def feed_of(silent_s=-600, **changes):
    """By default the view was seen in the future, so a slow machine does not make it stale."""
    watcher = Watcher()
    watcher.sightings = (Sighting(VIEW | changes, time.monotonic() - silent_s),)
    listener = tcp.Outlet(0).listen()
    with tcp.serving(listener, Selection(watcher)):
        yield listener.getsockname()[1]


@pytest.mark.parametrize("request_", [b"KP184:?", b"KP184:?\r\n", b"KP184:?KP184:?"])
def test_a_request_gets_one_reply_of_22_bytes(request_):
    with feed_of() as port:
        assert ask(port, request_) == REPLY


@pytest.mark.parametrize(
    ("changes", "bits"),
    [
        ({"mode": "cv"}, (0b0_0001_00_1, 0)),
        ({"mode": "cr"}, (0b0_0001_10_1, 0)),
        ({"mode": "cp"}, (0b0_0001_11_1, 0)),
        ({"type": "ir"}, (0b0_0010_01_1, 0)),
        ({"type": "cvl"}, (0b0_0011_01_1, 0)),
        ({"type": "cwl"}, (0b0_0100_01_1, 0)),
        ({"type": "cycle"}, (0b0_1000_01_1, 0)),
        ({"type": "solar", "mode": "cv"}, (0b0_1001_00_1, 0)),
        ({"type": "charge", "output": "supply"}, (0b0_0000_01_0, 0)),
        ({"type": None, "output": None, "mode": None}, (0, 0)),
        ({"flags": ["remote_sense"]}, (0b1_0001_01_1, 0)),
        ({"flags": ["over_temperature"]}, (0b0_0001_01_1, 1)),
        ({"flags": ["over_voltage"]}, (0b0_0001_01_1, 2)),
        ({"flags": ["over_power", "unregulated"]}, (0b0_0001_01_1, 4)),
    ],
)
def test_the_first_two_bytes_tell_the_state(changes, bits):
    with feed_of(**changes) as port:
        assert tuple(ask(port)[:2]) == bits


def test_figures_are_rounded_and_stop_at_the_largest_that_fits():
    with feed_of(voltage_v=1.0006, energy_wh=5e6) as port:
        assert figures(ask(port)) == [1001, 2000, 14400, 1500, 2**32 - 1]


@pytest.mark.parametrize(
    "changes",
    [{"silent_s": 6}, {"silent_s": 0, "reading_age_s": 6}, {"voltage_v": None}, {"current_a": float("nan")}],
)
def test_a_run_with_no_fresh_reading_gets_no_reply(changes):
    with feed_of(**changes) as port:
        assert ask(port) == b""


def test_a_slow_client_is_answered_and_holds_up_nobody():
    with feed_of() as port, connect(port) as slow:
        for byte in b"KP184:?":
            assert ask(port) == REPLY
            slow.sendall(bytes([byte]))
        assert read_all(slow) == REPLY


def test_a_silent_client_is_dropped(monkeypatch):
    monkeypatch.setattr(tcp, "CLIENT_WITHIN_S", 0.05)
    with feed_of() as port, connect(port) as silent:
        assert read_all(silent) == b""


def test_a_crowd_of_silent_clients_makes_way_for_one_that_asks(monkeypatch):
    monkeypatch.setattr(tcp, "CLIENT_WITHIN_S", 600)
    with contextlib.ExitStack() as stack, feed_of() as port:
        crowd = [stack.enter_context(connect(port)) for _ in range(tcp.MOST_CLIENTS + 10)]
        assert ask(port) == REPLY
        assert read_all(crowd[0]) == b""


def test_rude_clients_get_nothing_and_the_next_is_served(caplog):
    with feed_of() as port:
        assert ask(port, b"GET / HTTP/1.1\r\n\r\n") == b""
        with connect(port) as talker, pytest.raises(ConnectionError):
            while True:
                talker.sendall(b"KP184:?" * 1000)
        for said in (b"", b"KP1", b"KP184:?"):
            with connect(port) as abrupt:
                abrupt.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                abrupt.sendall(said)
        assert ask(port) == REPLY
    assert not caplog.records


def test_with_no_run_the_reply_is_all_zero_and_the_port_is_given_back(capsys):
    with feeds("--feed", "0"):
        (port,) = announced_ports(capsys.readouterr().err)
        assert ask(port) == bytes(22)
    assert not is_listening(port)


def test_the_feed_is_off_until_asked_for_and_then_on_loopback_port_10000(monkeypatch):
    wanted, listen = [], tcp.Outlet.listen
    monkeypatch.setattr(tcp.Outlet, "listen", lambda outlet: wanted.append(outlet) or listen(tcp.Outlet(0)))
    with feeds():
        assert not wanted
    with feeds("--feed", "--feed", "b=0.0.0.0:81", "--feed", "[::1]:82"):
        assert [(one.channel, one.host, one.port) for one in wanted] == [
            (None, "127.0.0.1", 10000),
            ("b", "0.0.0.0", 81),
            (None, "::1", 82),
        ]


@pytest.mark.parametrize("text", ["", "ten", "65536", "1.5", ":80", "a=", "²"])
def test_what_is_not_a_port_is_refused(text):
    with pytest.raises(InputError, match=r"--feed: .* is not a port"), feeds("--feed", text):
        pass


def test_a_run_and_a_server_each_serve_their_own_channel(tmp_path, capsys):
    with RealBench(tmp_path, TWO_CHANNELS) as bench:
        with pytest.raises(InputError, match='no channel "c"'), feeds("--feed", "c=0", bench=bench.path):
            pass
        process = bench.run(LONG_DISCHARGE, "--channel", "b", "--feed", "0")
        view = bench.view("b", current_a=-2.0)
        (port,) = announced_ports(process.log.read_text())
        wait_for(lambda: (reply := ask(port)) and figures(reply)[1] > 1900)
        reply = ask(port)
        millivolts, milliamperes, milliwatts, _, _ = figures(reply)
        assert reply[:2] == b"\x0b\x00"
        assert (millivolts, milliamperes) == pytest.approx((view["voltage_v"] * 1000, 2000), rel=0.02)
        assert milliwatts == pytest.approx(millivolts * milliamperes / 1000, rel=0.01)

        with feeds("--feed", "0", "--feed", "b=0", bench=bench.path):
            first, second = announced_ports(capsys.readouterr().err)
            assert (ask(first), ask(second)[:2]) == (bytes(22), b"\x0b\x00")
        bench.ask("stop_all")
        assert bench.result(process)[0] == 4
        assert not is_listening(port)


def test_the_feed_of_a_detached_run_lasts_as_long_as_the_run(bench):
    process = bench.run(LONG_DISCHARGE, "--detach", "--feed", "0")
    assert bench.result(process)[0] == 0
    (port,) = announced_ports(process.log.read_text())
    wait_for(lambda: (reply := ask(port)) and figures(reply)[4] >= 4)
    bench.ask("stop_all")
    wait_for(lambda: not is_listening(port), every_s=0.1)
    wait_for(lambda: not live_runs())


def test_a_taken_port_refuses_the_run_before_anything_goes_on(bench, capsys):
    workflow, out = bench.folder / "long.yaml", bench.folder / "runs"
    workflow.write_text(LONG_DISCHARGE, encoding="utf-8")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        words = ["run", workflow, "--bench", bench.path, "--out", out, "--yes", "--json", "--feed", port]
        assert main(list(map(str, words))) == 2
    assert f"--feed: cannot listen on 127.0.0.1, port {port}" in json.loads(capsys.readouterr().out)["reason"]
    assert not out.exists() and not bench.is_on("load")


def test_run_loads_no_feed_unless_asked():
    code = "import sys, sequencer.cli.run; print([m for m in sys.modules if m.startswith('sequencer.web')])"
    assert subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "[]"
