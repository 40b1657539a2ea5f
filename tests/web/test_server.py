"""The server over HTTP: its routes, its API, what it refuses, and how it comes and goes."""

import contextlib
import http.client
import os
import re
import signal
import socket

import pytest

from sequencer.cli.main import main
from sequencer.web.access.accounts import Accounts
from tests.web.served import DISCHARGE, PASSWORD, PATIENCE_S, Server, until

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
ORDER = {"workflow": "gentle", "channel": "a"}
SECRET = "the_combination_is_1234"


def view(server):
    (run,) = server.live()
    return run


def test_every_released_route_is_still_there(server):
    """The rest of the API is called by the next test, and logging in and out further on."""
    cookie = server.cookie("vic")
    titles = {
        "Overview": ["/"],
        "Start": ["/start", "/start?workflow=gentle&channel=b"],
        "Author": ["/author", "/author?workflow=gentle"],
        "History": ["/history"],
        "Instruments": ["/instruments", "/instruments/panel?name=load"],
        "QA": ["/qa", "/qa/any"],
        "Run": ["/runs/any"],
    }
    screens = {path: f"<title>{title} · Sequencer" for title, paths in titles.items() for path in paths}
    others = {
        "/login": "Password",
        "/metrics": "sequencer_build_info",
        "/api/v1/workflows": '{"workflows":["gentle",',
        "/static/page.js": "window.sequencer",
        "/static/style.css": ".panel",
        "/favicon.ico": "<svg",
    }
    for path, words in (screens | others).items():
        reply = server.ask("GET", path, headers=cookie)
        assert (reply.status, words in reply.body.decode()) == (200, True), path
    (made := server.home / "web-scratch" / "one").mkdir(parents=True)
    (made / "plot.png").write_bytes(b"picture")
    assert server.ask("GET", "/files/made/one/plot.png", headers=cookie).body == b"picture"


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
    assert "message" in server.api(f"runs/{run_id}/stop", {})
    assert "ann stopped it" in server.api(f"runs/{run_id}")["reason"]
    window = server.api(f"runs/{run_id}/samples?from_s=0.5&to_s=1.5&points=8")
    assert set(window) == {"samples", "thinned", "columns"}
    assert all(0.5 <= time_s <= 1.5 for time_s in window["columns"]["time_s"])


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


def test_with_no_login_nothing_is_shown_or_done(server):
    for path in ("/", "/start", "/author", "/history", "/instruments", "/qa", "/runs/any", "/static/page.js"):
        reply = server.ask("GET", path)
        assert (reply.status, reply.headers["Location"].partition("?")[0]) == (303, "/login")
    for path in (
        "/api/v1/status",
        "/metrics",
        "/files/runs/any/summary.xlsx",
        SOCKET.replace("websocket", "polling"),
    ):
        assert server.ask("GET", path).status == 401
    assert server.ask("POST", "/api/v1/runs", ORDER).status == 401
    assert server.ask("POST", "/api/v1/runs", ORDER, user="ann", password="not this one").status == 401
    assert server.ask("GET", SOCKET, headers=UPGRADE).status == 403
    assert (
        server.ask("GET", "/api/v1/status", headers={"Cookie": f"sequencer-{server.port}=guess"}).status
        == 401
    )
    assert not server.live()


def test_another_website_is_refused_even_with_the_users_cookie(server):
    cookie = server.cookie("ann")
    own = cookie | {"Origin": server.url}
    assert server.ask("GET", SOCKET, headers=own | UPGRADE).status == 101
    assert server.ask("GET", "/api/v1/status", headers=own).status == 200
    for origin in ("https://other.example", "null", "http://127.0.0.1:1", f"{server.url}.other.example"):
        foreign = cookie | {"Origin": origin}
        assert server.ask("POST", "/api/v1/runs", ORDER, headers=foreign).status == 403
        assert server.ask("GET", SOCKET, headers=foreign | UPGRADE).status == 403
        assert server.ask("POST", "/login", "name=ann", headers=foreign).status == 403
    framed = cookie | {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}
    assert server.ask("GET", "/", headers=framed).status == 403
    linked = server.ask("GET", "/", headers=framed | {"Sec-Fetch-Dest": "document"})
    assert (linked.status, linked.headers["X-Frame-Options"]) == (200, "DENY")
    assert not server.live()


def test_another_sites_name_pointed_at_this_computer_is_refused(server):
    name = f"other.example:{server.port}"
    rebound = server.cookie("ann") | {"Host": name, "Origin": f"http://{name}"}
    assert server.ask("GET", "/", headers=rebound).status == 403
    assert server.ask("POST", "/api/v1/runs", ORDER, headers=rebound).status == 403
    assert server.ask("GET", SOCKET, headers=rebound | UPGRADE).status == 403


def test_a_viewer_may_look_but_not_drive(server):
    run_id = server.begin()
    assert server.ask("GET", "/api/v1/status", user="vic").json["runs"][0]["id"] == run_id
    calls = [f"runs/{run_id}/{word}" for word in ("pause", "continue", "skip", "stop", "set", "resume")]
    for call in (*calls, "runs", "off"):
        reply = server.ask("POST", f"/api/v1/{call}", {}, user="vic")
        assert (reply.status, reply.json) == (403, {"error": "Your login is view-only."})
    assert (
        server.ask("POST", "/_nicegui/client/any/upload/1", "x", headers=server.cookie("vic")).status == 403
    )
    assert [run["output"] for run in server.live()] == ["load"]


def test_no_file_outside_its_folders_is_served(server):
    outside = server.folder / "secret.txt"
    outside.write_text(SECRET, encoding="utf-8")
    (folder := server.runs / "linked").mkdir(parents=True)
    (folder / "notes.txt").write_text("mine", encoding="utf-8")
    (folder / "run.sqlite").touch()
    (server.runs / "stray.yaml").write_text(SECRET, encoding="utf-8")
    (folder / "link.txt").symlink_to(outside)
    assert server.ask("GET", "/files/runs/linked/notes.txt", user="vic").body == b"mine"
    for path in (
        "/files/runs/../secret.txt",
        "/files/runs/%2e%2e%2fsecret.txt",
        f"/files/runs/{outside}",
        "/files/runs/linked/link.txt",
        "/files/runs/stray.yaml",
        "/files/made/../web-users.json",
        "/files/runs/a%00b.txt",
        "/api/v1/runs/..",
    ):
        assert server.ask("GET", path, user="ann").status == 403, path


@pytest.mark.parametrize(
    "step",
    [
        "{type: include, workflow: ../secret.yaml}",
        "{type: cycle, profile: $file}",
        "{type: include, workflow: inner.yaml}",
    ],
)
def test_a_workflow_cannot_name_a_file_outside_its_folder(server, step):
    (server.folder / "secret.yaml").write_text(f"{SECRET}: 1", encoding="utf-8")
    (server.workflows / "inner.yaml").write_text(
        "- {type: include, workflow: ../secret.yaml}", encoding="utf-8"
    )
    text = DISCHARGE.replace("params:\n", "params:\n  file: ../secret.yaml\n") + f"  - {step}\n"
    (server.workflows / "nosy.yaml").write_text(text, encoding="utf-8")
    reply = server.ask("POST", "/api/v1/runs", ORDER | {"workflow": "nosy"}, user="ann")
    assert (reply.status, SECRET in reply.json["error"]) == (403, False)


def test_a_workflow_outside_its_folder_is_not_run(server):
    (server.folder / "beside.yaml").write_text(DISCHARGE, encoding="utf-8")
    for name in ("../beside", str(server.folder / "beside.yaml")):
        assert server.ask("POST", "/api/v1/runs", ORDER | {"workflow": name}, user="ann").status == 403


def test_what_is_too_large_is_refused_before_it_is_read(server):
    cookie = server.cookie("ann")
    for path, size in (("/login", 2 * 10**6), ("/_nicegui/client/any/upload/1", 101 * 10**6)):
        assert server.ask("POST", path, headers=cookie | {"Content-Length": str(size)}).status == 413
    assert server.ask("POST", "/login", headers={"Transfer-Encoding": "chunked"}).status == 411


def test_a_browser_that_moves_on_in_the_middle_of_a_request_leaves_no_traceback(server):
    cookie = server.cookie("ann")
    head = f"HTTP/1.1\r\nHost: localhost\r\nCookie: {cookie['Cookie']}\r\nContent-Length:"
    script = re.search(
        r'/_nicegui/[^"]*quasar[^"]*\.js', server.ask("GET", "/", headers=cookie).body.decode()
    )[0]
    for request in (f"POST /login {head} 100\r\n\r\nname=", f"GET {script} {head} 0\r\n\r\n"):
        with socket.create_connection((server.host, server.port)) as link:
            link.sendall(request.encode())
    assert server.ask("GET", script, headers=cookie).status == 200
    assert "Traceback" not in server.log.read_text(encoding="utf-8")


@pytest.mark.parametrize("new_size", [0, 2**29])
def test_a_file_that_changes_while_it_is_sent_fails_its_download_and_is_named(server, new_size):
    (made := server.home / "web-scratch" / f"to-{new_size}").mkdir(parents=True)
    (path := made / "log.csv").touch()
    # Far more than a socket holds, so the server cannot have reached its end.
    os.truncate(path, 2**27 + 1)
    with contextlib.closing(http.client.HTTPConnection(server.host, server.port, timeout=PATIENCE_S)) as link:
        link.request("GET", f"/files/made/{made.name}/log.csv", headers=server.cookie("ann"))
        response = link.getresponse()
        os.truncate(path, new_size)
        with pytest.raises(http.client.IncompleteRead):
            response.read()
    assert "log.csv changed while it was being sent" in server.log.read_text(encoding="utf-8")


def test_a_login_ends_with_logging_out_or_a_new_password(server):
    Accounts().add("bob", PASSWORD, "operator")
    first, second = server.cookie("bob"), server.cookie("bob")
    server.ask("POST", "/logout", headers=first)
    assert [server.ask("GET", "/api/v1/status", headers=one).status for one in (first, second)] == [401, 200]
    Accounts().add("bob", "another password", "operator")
    assert server.ask("GET", "/api/v1/status", headers=second).status == 401
    stored = "".join(path.read_text(encoding="utf-8") for path in server.home.glob("web-*.json"))
    assert PASSWORD not in stored and second["Cookie"].partition("=")[2] not in stored


def test_a_login_leads_only_to_our_own_pages(server):
    for wanted, reached in (
        ("/history", "/history"),
        ("//other.example", "/"),
        ("https://other.example", "/"),
    ):
        reply = server.log_in("ann", path=f"/login?next={wanted}")
        assert reply.headers["Location"] == reached
        assert "httponly" in reply.headers["Set-Cookie"].lower()


def test_a_port_that_is_taken_is_refused_in_words(server, capsys):
    assert main(["serve", f"--port={server.port}"]) == 2
    assert "Change --port" in capsys.readouterr().err


def test_on_loopback_with_no_user_there_is_no_login_and_the_api_is_off_until_enabled(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    with contextlib.closing(Server(tmp_path)) as plain:
        plain.start()
        assert plain.ask("GET", "/").status == 200
        assert plain.ask("GET", "/", headers={"Host": "other.example"}).status == 403
        for path, flag in (("/api/v1/status", "--api"), ("/metrics", "--metrics")):
            reply = plain.ask("GET", path)
            assert reply.status == 404 and flag in reply.json["error"]
        assert plain.end(signal.SIGTERM) == 0
        assert {path.name for path in tmp_path.iterdir()} == {"home", "log.txt", "my-workflows"}
    # Those of plots and reports would double the time that it takes to start.
    loaded = set(plain.log.read_text(encoding="utf-8").split())
    assert loaded & {"nicegui", "numpy", "pandas", "matplotlib", "openpyxl", "fpdf"} == {"nicegui"}


def test_ctrl_c_ends_the_demo_and_leaves_nothing_behind(server):
    run_id = server.begin()
    assert server.end(signal.SIGINT) == 0
    # The run's workbook is waiting for its turn.
    until(lambda: server.processes() == server.processes("sequencer.station.live.workbooks"))
    server.start()
    assert server.api(f"runs/{run_id}")["reason"].startswith("the demo was closed.")
