"""Against a real Mosquitto."""

import base64
import hashlib
import ipaddress
import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from sequencer.station.live.client import live_runs
from sequencer.web.feeds import mqtt
from sequencer.web.feeds.broker import Broker
from sequencer.web.feeds.prometheus import render
from sequencer.workflow.problems import InputError
from tests.conftest import ROOT
from tests.station.real_bench import LONG_DISCHARGE, wait_for
from tests.web.feeds.clients import feeds

STATUS, EVENT, RESULT = (f"lab/bench/main/{kind}" for kind in ("status", "event", "result"))


@pytest.fixture(autouse=True)
def quick(monkeypatch, tmp_path):
    monkeypatch.setattr(mqtt, "PUBLISH_EVERY_S", 0.1)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def told(capsys):
    """All that standard error has had."""
    words = []
    return lambda: words.append(capsys.readouterr().err) or "".join(words)


def test_a_broker_gets_a_runs_status_each_event_once_and_its_result(bench, broker):
    broker.start()
    subscriber = broker.subscribe()
    with feeds("--mqtt", broker.url, bench=bench.path):
        subscriber.await_presence("online")
        process = bench.run(LONG_DISCHARGE, "--serial", "A17")
        status = wait_for(lambda: [s for s in subscriber.bodies(STATUS) if (s["current_a"] or 0) < -1.9])[0]
        assert (status["status"], status["type"], status["serial"]) == ("running", "discharge", "A17")
        assert 6 < status["voltage_v"] < 9
        assert 'type="discharge"' in render(live_runs())
        bench.ask("stop_all")
        _, printed = bench.result(process)
        (result,) = wait_for(lambda: subscriber.bodies(RESULT))
    subscriber.await_presence("offline")

    (run,) = bench.runs()
    assert [one["message"] for one in subscriber.bodies(EVENT)] == [event.message for event in run.events]
    assert (result["status"], result["id"], result["steps"]) == ("stopped", run.folder.name, printed["steps"])
    last = subscriber.bodies(STATUS)[-1]
    assert (last["status"], last["ended"], last["current_a"]) == ("stopped", True, None)
    assert "SUBSCRIBE from auto-" in broker.log and "SUBSCRIBE from sequencer" not in broker.log

    latecomer = broker.subscribe()
    wait_for(lambda: latecomer.bodies(RESULT) and latecomer.texts("lab/online"))
    assert sorted(message.topic for message in latecomer.messages) == [RESULT, "lab/online"]


def test_the_broker_publishes_the_last_will_of_a_server_that_is_killed(broker):
    broker.start()
    subscriber = broker.subscribe()
    code = "import sys; from tests.web.feeds.clients import feeds\nwith feeds('--mqtt', sys.argv[1]): input()"
    with subprocess.Popen(
        [sys.executable, "-c", code, broker.url], stdin=subprocess.PIPE, cwd=ROOT
    ) as server:
        subscriber.await_presence("online")
        server.kill()
    subscriber.await_presence("offline")
    broker.subscribe().await_presence("offline")


def test_a_run_that_dies_while_the_broker_is_away_is_told_when_it_is_back(bench, broker, told):
    broker.start()
    subscriber = broker.subscribe()
    process = bench.run(LONG_DISCHARGE)
    folder = bench.view(current_a=-2.0)["run"]
    with feeds("--mqtt", broker.url, bench=bench.path):
        bench.ask("pause", run=folder)
        wait_for(lambda: subscriber.bodies(EVENT))
        # The step's start was before our time.
        assert subscriber.bodies(EVENT)[0]["kind"] == "paused"
        broker.kill()
        wait_for(lambda: "dropped the connection" in told())
        process.kill()
        wait_for(lambda: bench.runs()[0].info.status == "interrupted", every_s=0.1)
        broker.start()
        subscriber = broker.subscribe()
        subscriber.await_presence("online")
        (result,) = wait_for(lambda: subscriber.bodies(RESULT))
    assert (result["status"], result["reason"]) == ("interrupted", bench.runs()[0].info.reason)


def test_a_broker_that_starts_late_is_found(broker, told):
    with feeds("--mqtt", broker.url):
        wait_for(lambda: "cannot be reached (Connection refused)" in told())
        broker.start()
        broker.subscribe().await_presence("online")
        wait_for(lambda: "MQTT: connected" in told())


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
def test_a_broker_that_never_answers_holds_up_neither_the_start_nor_the_end(scheme):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(60)
        with feeds("--mqtt", f"{scheme}://127.0.0.1:{mute.getsockname()[1]}"):
            connection, _ = mute.accept()
            # The first byte of a CONNECT packet, or of a TLS handshake.
            assert connection.recv(1) == {"mqtt": b"\x10", "mqtts": b"\x16"}[scheme]
        connection.close()


def test_tls_checks_the_certificate_and_the_login_comes_from_the_environment(
    broker, tmp_path, monkeypatch, told
):
    pem, passwords = tmp_path / "broker.pem", tmp_path / "passwords"
    pem.write_bytes(certificate_and_key())
    salt = bytes(12)
    digest = hashlib.sha512(b"right horse" + salt).digest()
    passwords.write_bytes(b"ann:$6$" + base64.b64encode(salt) + b"$" + base64.b64encode(digest) + b"\n")
    broker.start(f"allow_anonymous false\npassword_file {passwords}\ncertfile {pem}\nkeyfile {pem}")
    subscriber, url = broker.subscribe(), broker.url.replace("mqtt:", "mqtts:")
    monkeypatch.setenv("SEQUENCER_MQTT_USERNAME", "ann")
    monkeypatch.setenv("SEQUENCER_MQTT_PASSWORD", "wrong horse")
    with feeds("--mqtt", url):
        wait_for(lambda: "is not trusted" in told())
    monkeypatch.setenv("SSL_CERT_FILE", str(pem))
    with feeds("--mqtt", url):
        wait_for(lambda: "refused us (Not authorized). Check SEQUENCER_MQTT_USERNAME" in told())
    assert not subscriber.messages
    monkeypatch.setenv("SEQUENCER_MQTT_PASSWORD", "right horse")
    with feeds("--mqtt", url):
        subscriber.await_presence("online")
    assert "horse" not in told()


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("mqtt://ann:horse@broker", "takes no login"),
        ("mqtt://broker?password=horse", "is not a broker's URL"),
        *((url, "is not a broker's URL") for url in ("", "broker", "http://broker", "mqtt://", "mqtt://[")),
        *((f"mqtt://{host}", "is not a broker's URL") for host in ("a:0", "a:99999", "a:b", "a..b", "a b")),
        *(
            (f"mqtt://broker/{prefix}", "cannot begin a topic")
            for prefix in ("a/#", "+", "$SYS", "a//b", "%00")
        ),
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(url, said):
    with pytest.raises(InputError, match=f"--mqtt: .*{said}") as refusal:
        Broker.parse(url)
    assert "horse" not in str(refusal.value)


def test_ports_and_the_prefix_have_defaults(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "shed.example")
    plain, secure = Broker.parse("mqtt://broker"), Broker.parse("mqtts://broker/")
    assert (plain.port, secure.port, secure.prefix) == (1883, 8883, "sequencer/shed")


def certificate_and_key():
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=Test broker")
    day = timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False
        )
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    unlocked = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return certificate.public_bytes(pem) + key.private_bytes(pem, *unlocked)
