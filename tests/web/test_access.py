"""Users, the bound on guessing, and the names that the server answers to."""

import asyncio
import io
import json
import os

import pytest

from sequencer.cli.main import main
from sequencer.web.access.accounts import Accounts
from sequencer.web.access.hosts import Hosts
from sequencer.web.access.logins import Logins, TooManyGuessesError, Visitor
from tests.web.served import hash_quickly


def add_user(monkeypatch, name, password, *flags):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
    return main(["serve", "--add-user", name, *flags])


def test_users_are_added_with_hashed_passwords_and_removed(monkeypatch, capsys):
    assert add_user(monkeypatch, "ann", "long enough") == 0
    assert add_user(monkeypatch, "vic", "long enough", "--view-only") == 0
    assert "ann (operator), vic (viewer)" in capsys.readouterr().out
    path = Accounts().path
    stored = json.loads(text := path.read_text(encoding="utf-8"))
    assert stored["version"] == 1 and "long enough" not in text
    assert stored["users"]["ann"]["password_hash"] != stored["users"]["vic"]["password_hash"]
    assert os.name == "nt" or path.stat().st_mode & 0o077 == 0
    assert Accounts().verify("vic", "long enough").role == "viewer"
    assert main(["serve", "--remove-user", "vic"]) == 0
    assert Accounts().verify("vic", "long enough") is None


def test_a_short_password_or_an_odd_name_is_refused(monkeypatch):
    assert add_user(monkeypatch, "ann", "short") == 2
    assert add_user(monkeypatch, "a:b", "long enough") == 2
    assert not Accounts().all()


@pytest.mark.parametrize("flag", ["--host=0.0.0.0", "--allow-host=bench.example"])
def test_it_does_not_serve_other_computers_without_a_user(flag, capsys):
    assert main(["serve", flag]) == 2
    assert "--add-user" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text", ["", "[]", '{"version": 1, "users": {"ann": 1}}', '{"version": 2, "users": {}}']
)
def test_a_damaged_file_of_users_does_not_open_the_door(text, capsys):
    Accounts().path.write_text(text, encoding="utf-8")
    assert main(["serve"]) == 2
    assert "web-users.json" in capsys.readouterr().err


def test_the_editor_is_not_given_the_folder_that_holds_the_bench_file(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["serve", "--workflows=."]) == 2
    assert "a folder of their own" in capsys.readouterr().err


def test_a_file_that_is_no_certificate_is_refused(tmp_path, capsys):
    (path := tmp_path / "bench.pem").write_text("hello", encoding="utf-8")
    assert main(["serve", f"--tls={path}"]) == 2
    assert "is not a certificate" in capsys.readouterr().err


def test_without_the_extra_it_says_how_to_install_it(monkeypatch, capsys):
    monkeypatch.setattr("sequencer.cli.serve.find_spec", lambda name: None)
    assert main(["serve"]) == 2
    assert 'pip install ".[web]"' in capsys.readouterr().err


def test_the_first_user_closes_an_open_page_and_losing_the_file_does_not_reopen_it(monkeypatch):
    hash_quickly(monkeypatch)
    logins = Logins(required=False)
    assert logins.role(Visitor()) == "operator"
    Accounts().add("ann", "long enough", "operator")
    assert logins.role(Visitor()) is None
    Accounts().path.unlink()
    assert logins.role(Visitor()) is None


def test_five_wrong_passwords_shut_an_address_out_for_five_minutes(monkeypatch):
    hash_quickly(monkeypatch)
    Accounts().add("ann", "long enough", "operator")
    now = [0.0]
    logins = Logins(required=True, clock=lambda: now[0])

    async def guess():
        at_once = (logins.by_password("ann", f"guess {n}", "phone") for n in range(20))
        assert (await asyncio.gather(*at_once, return_exceptions=True)).count(None) == 5
        with pytest.raises(TooManyGuessesError):
            await logins.by_password("ann", "long enough", "phone")
        assert await logins.by_password("ann", "long enough", "laptop")
        now[0] = 301.0
        assert await logins.by_password("ann", "long enough", "phone")

    asyncio.run(guess())


def test_on_loopback_only_loopback_names_are_ours():
    hosts = Hosts.of("127.0.0.1", [])
    assert all(map(hosts.accept, ["localhost:8080", "127.0.0.1", "[::1]:8080", "LOCALHOST"]))
    assert not any(map(hosts.accept, ["", "192.0.2.7", "localhost.other.example", "localhost@other.example"]))


def test_on_the_network_addresses_and_allowed_names_are_ours():
    hosts = Hosts.of("0.0.0.0", ["Bench.example"])
    assert all(map(hosts.accept, ["192.0.2.7:8080", "[2001:db8::7]", "bench.example:443"]))
    assert not any(map(hosts.accept, ["other.example", "192.0.2.7.other.example"]))
