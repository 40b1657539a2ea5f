"""A real broker on loopback, with a config of its own, and subscribers to it."""

import contextlib
import getpass
import json
import socket
import subprocess
import threading

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.station.real_bench import wait_for


class Mosquitto(contextlib.ExitStack):
    def __init__(self, program, folder):
        super().__init__()
        self._program, self._folder = program, folder
        self._log = folder / "mosquitto.log"
        self._process = None
        # The product is given the first. Subscribers use the second, which needs no login.
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as two:
            self.port, self._open_port = one.getsockname()[1], two.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}/lab"
        self.callback(self.kill)

    def start(self, settings="allow_anonymous true"):
        config = self._folder / "mosquitto.conf"
        config.write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nlog_type all\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
            f"listener {self._open_port} 127.0.0.1\nallow_anonymous true\n",
            encoding="utf-8",
        )
        with self._log.open("wb") as log:
            self._process = subprocess.Popen([self._program, "-c", config], stdout=log, stderr=log)
        wait_for(lambda: " running" in self.log or self._process.poll() is not None)
        assert self._process.poll() is None, self.log

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8")

    def subscribe(self):
        return self.enter_context(contextlib.closing(Subscriber(self._open_port)))


class Subscriber:
    def __init__(self, port):
        self.messages, subscribed = [], threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._client.on_message = lambda _client, _data, message: self.messages.append(message)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.connect("127.0.0.1", port)
        self._client.subscribe("#", qos=1)
        self._client.loop_start()
        assert subscribed.wait(60)

    def close(self):
        self._client.disconnect()

    def texts(self, topic):
        return [message.payload.decode() for message in self.messages if message.topic == topic]

    def bodies(self, topic):
        return [json.loads(text) for text in self.texts(topic)]

    def await_presence(self, word):
        wait_for(lambda: self.texts("lab/online")[-1:] == [word])
