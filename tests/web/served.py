"""`sequencer serve --demo` in a folder of its own, as a user would start it."""

import base64
import contextlib
import http.client
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import psutil

PATIENCE_S = 120
# One of the servers listens beyond loopback.
PASSWORD = secrets.token_urlsafe()

DISCHARGE = """\
name: Gentle discharge
battery: {chemistry: nimh, cells: 6, capacity: 6.5 Ah}
params:
  current: {default: 0.5 A, min: 0.1 A, max: 2 A}
limits: {min_voltage: 7.7 V}
steps:
  - {type: discharge, current: $current, timeout: 1 h}
  - {type: wait, timeout: 1 h}
"""


def until(condition):
    give_up = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < give_up, "it never came to pass"
        time.sleep(0.1)
    return result


def hash_quickly(monkeypatch):
    """Each hash names its own cost, so a server checks these as quickly."""
    monkeypatch.setattr("sequencer.web.access.accounts._COST", (2, 8, 1))


def network_address():
    """This computer's own, as another would reach it; None if it has none."""
    are_up = [name for name, state in psutil.net_if_stats().items() if state.isup]
    addresses = (one for name in are_up for one in psutil.net_if_addrs().get(name, ()))
    own = (one.address for one in addresses if one.family == socket.AF_INET)
    return next((address for address in own if not address.startswith("127.")), None)


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Server:
    def __init__(self, folder, *flags):
        self.folder, self.flags, self.port = folder, flags, 0
        self.home, self.runs, self.workflows = folder / "home", folder / "runs", folder / "my-workflows"
        self.workflows.mkdir()
        (self.workflows / "gentle.yaml").write_text(DISCHARGE, encoding="utf-8")
        self.log = folder / "log.txt"
        self.process = None

    def start(self):
        """On the same port as before, if it has been started before."""
        # NiceGUI behaves otherwise when it finds itself under pytest.
        env = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
        with self.log.open("a", encoding="utf-8") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "sequencer", "serve", "--json", f"--port={self.port}", *self.flags],
                cwd=self.folder,
                env=env | {"SEQUENCER_HOME": str(self.home)},
                stdout=subprocess.PIPE,
                stderr=log,
            )
        with self.process.stdout as output:
            announced = output.readline()
        assert announced, self.log.read_text(encoding="utf-8")
        self.url = json.loads(announced)["url"]
        self.host, self.port = urlsplit(self.url).hostname, urlsplit(self.url).port
        self.ask("GET", "/favicon.ico")

    def end(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE_S)

    def close(self):
        try:
            if self.process and self.process.poll() is None:
                self.end()
        finally:
            self.kill()

    def kill(self, module=""):
        for process in self.processes(module):
            with contextlib.suppress(psutil.Error):
                process.kill()

    def processes(self, module=""):
        """Those that this server has led to, known by its state folder."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                is_ours = process.pid != os.getpid() and process.environ().get("SEQUENCER_HOME") == str(
                    self.home
                )
                if is_ours and module in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def ask(self, method, path, body=None, *, user=None, password=PASSWORD, headers=None):
        headers = dict(headers or {})
        if user:
            headers["Authorization"] = "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
        if isinstance(body, dict):
            body, headers["Content-Type"] = json.dumps(body), "application/json"
        with contextlib.closing(http.client.HTTPConnection(self.host, self.port, timeout=PATIENCE_S)) as link:
            link.request(method, path, body, headers)
            response = link.getresponse()
            return Reply(
                response.status, response.headers, b"" if response.status == 101 else response.read()
            )

    def log_in(self, user, password=PASSWORD, path="/login"):
        return self.ask("POST", path, urlencode({"name": user, "password": password}))

    def cookie(self, user):
        return {"Cookie": self.log_in(user).headers["Set-Cookie"].partition(";")[0]}

    def api(self, path, body=None):
        reply = self.ask("GET" if body is None else "POST", f"/api/v1/{path}", body, user="ann")
        assert reply.status < 300, reply.body
        return reply.json

    def live(self):
        return self.api("status")["runs"]

    def begin(self, **order):
        """A run that is drawing current."""
        run_id = self.api("runs", {"workflow": "gentle", "channel": "a"} | order)["id"]
        until(lambda: any(run["id"] == run_id and (run["current_a"] or 0) < -0.05 for run in self.live()))
        return run_id
