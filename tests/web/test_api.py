"""The JSON API, and how the server and its demo come and go."""

import contextlib
import signal

import pytest

from sequencer.cli.main import main
from tests.web.served import Server, until


def view(server):
    (run,) = server.live()
    return run


def test_a_program_starts_steers_stops_and_resumes_a_run(server):
    run_id = server.begin(serial="API-1", params={"current": "1 A"})
    assert (view(server)["serial"], view(server)["stale"]) == ("API-1", False)
    server.api(f"runs/{run_id}/set", {"values": {"current": 2}})
    until(lambda: view(server)["current_a"] == pytest.approx(-2, abs=0.02))
    assert b'serial="API-1"' in server.ask("GET", "/metrics", user="vic").body
    server.api(f"runs/{run_id}/pause", {})
    until(lambda: view(server)["state"] == "paused")
    server.api(f"runs/{run_id}/continue", {})
    until(lambda: view(server)["output"] == "load")
    server.api(f"runs/{run_id}/skip", {})
    until(lambda: view(server)["type"] == "wait")
    assert server.api("off", {}) == {"confirmed": True, "message": "All outputs are confirmed off."}

    run = server.api(f"runs/{run_id}")
    assert (run["status"], run["steps"][0]["end"]) == ("stopped", "skipped")
    assert [found["id"] for found in server.api("runs?q=api-1")["runs"]] == [run_id]
    columns = server.api(f"runs/{run_id}/samples")["columns"]
    assert min(columns["current_a"]) == pytest.approx(-2, abs=0.02) and columns["cycle"][0] is None
    assert server.api(f"runs/{run_id}/resume", {}) == {"id": run_id}
    until(lambda: view(server)["type"] == "wait")


def test_a_run_set_for_later_switches_nothing_on(server):
    server.api("runs", {"workflow": "gentle", "channel": "a", "start_at": "2999-01-31 22:00"})
    assert (view(server)["state"], view(server)["output"]) == ("waiting_to_start", None)


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"workflow": "gentel"}, 404, 'Did you mean "gentle"?'),
        ({"channel": "z"}, 400, 'no channel "z"'),
        ({"params": {"current": "9 A"}}, 400, "outside its range"),
        ({"parmas": {}}, 400, "parmas"),
        ({"start_at": "2001-01-01 00:00"}, 400, "in the past"),
        ({"battery": "nimh:six"}, 400, "nimh:6"),
    ],
)
def test_a_bad_order_is_refused_in_words(server, change, status, words):
    reply = server.ask("POST", "/api/v1/runs", {"workflow": "gentle", "channel": "a"} | change, user="ann")
    assert (reply.status, words in reply.json["error"]) == (status, True), reply.body
    assert not server.live()


def test_a_port_that_is_taken_is_refused_in_words(server, capsys):
    assert main(["serve", f"--port={server.port}"]) == 2
    assert "Change --port" in capsys.readouterr().err


def test_on_loopback_with_no_user_there_is_no_login_and_the_api_is_off_until_enabled(tmp_path):
    with contextlib.closing(Server(tmp_path)) as plain:
        plain.start()
        assert plain.ask("GET", "/").status == 200
        assert plain.ask("GET", "/", headers={"Host": "other.example"}).status == 403
        for path, flag in (("/api/v1/status", "--api"), ("/metrics", "--metrics")):
            reply = plain.ask("GET", path)
            assert reply.status == 404 and flag in reply.json["error"]
        assert plain.end(signal.SIGTERM) == 0
        assert {path.name for path in tmp_path.iterdir()} == {"home", "log.txt", "my-workflows"}


def test_ctrl_c_ends_the_demo_and_leaves_nothing_behind(server):
    run_id = server.begin()
    assert server.end(signal.SIGINT) == 0
    until(lambda: not server.processes())
    server.start()
    assert server.api(f"runs/{run_id}")["reason"].startswith("the demo was closed.")
