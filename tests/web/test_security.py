"""What the server refuses."""

import pytest

from sequencer.web.access.accounts import Accounts
from tests.web.served import DISCHARGE, PASSWORD

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
ORDER = {"workflow": "gentle", "channel": "a"}
SECRET = "the_combination_is_1234"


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
