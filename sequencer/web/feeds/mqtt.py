"""Publishes the live runs to an MQTT broker. It subscribes to nothing, and nothing waits for the broker."""

import contextlib
import json
import os
import secrets
import ssl
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from sequencer.web.feeds.broker import PASSWORD_VARIABLE, USERNAME_VARIABLE, Broker, topic_level
from sequencer.web.feeds.bulletins import Bulletin, Reporter
from sequencer.web.feeds.selection import Selection

PUBLISH_EVERY_S = 1.0
MOST_WAITING = 1000
_KEEP_ALIVE_S = 15
_LONGEST_RETRY_S = 30
# The will of an earlier connection may be published after we have come back.
_ONLINE_EVERY_S = 30.0
_LEAVE_WITHIN_S = 2.0


@contextlib.contextmanager
def publishing(broker: Broker, selection: Selection, warn: Callable[[str], None]) -> Iterator[None]:
    link, reporter, done = _Link(broker, warn), Reporter(selection), threading.Event()

    def keep_publishing() -> None:
        try:
            while not done.wait(PUBLISH_EVERY_S):
                link.send(list(reporter.news()))
        except Exception as error:
            warn(f"warning: MQTT has stopped on an internal error ({error!r}). Please report it.")
        finally:
            # Nobody may take a station that has stopped telling for a quiet one.
            link.close()

    thread = threading.Thread(target=keep_publishing, name="mqtt", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(2 * _LEAVE_WITHIN_S)


class _Link:
    """paho's thread connects, reconnects and calls the `_on_` methods."""

    def __init__(self, broker: Broker, warn: Callable[[str], None]) -> None:
        self._broker, self._warn = broker, warn
        self._online_topic = f"{broker.prefix}/online"
        self._waiting: deque[Bulletin] = deque(maxlen=MOST_WAITING)
        self._online_due_at = 0.0
        self._trouble: str | None = None
        self._is_refused = self._is_closed = False
        # Not the computer's name: a room of Raspberry Pis may all have the same, and would evict each other.
        client = self._client = Client(CallbackAPIVersion.VERSION2, f"sequencer{secrets.token_hex(7)}")
        client.will_set(self._online_topic, "offline", qos=1, retain=True)
        if broker.username:
            password = broker.password and os.fsencode(broker.password)
            client.username_pw_set(broker.username, password)  # type: ignore[arg-type]
        if broker.uses_tls:
            client.tls_set_context(ssl.create_default_context())
        client.max_queued_messages_set(2 * MOST_WAITING)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.on_connect = lambda _client, _data, _flags, reason, _properties: self._on_connect(reason)
        client.on_connect_fail = lambda *_: self._on_unreachable()
        client.on_disconnect = lambda *_: self._on_disconnect()
        client.connect_async(broker.host, broker.port, _KEEP_ALIVE_S)
        client.loop_start()

    def send(self, bulletins: list[Bulletin]) -> None:
        if not self._client.is_connected():
            self._waiting.extend(bulletin for bulletin in bulletins if not bulletin.is_fleeting)
            return
        if time.monotonic() >= self._online_due_at:
            self._say_online()
        for bulletin in (*self._waiting, *bulletins):
            levels = map(topic_level, (bulletin.bench.stem, bulletin.channel, bulletin.kind))
            self._client.publish(
                "/".join([self._broker.prefix, *levels]),
                _payload(bulletin),
                qos=0 if bulletin.is_fleeting else 1,
                # A retained status would say "running" for ever after a power cut.
                retain=bulletin.kind == "result",
            )
        self._waiting.clear()

    def close(self) -> None:
        self._is_closed = True
        if self._client.is_connected():
            # A broker discards the will of a client that leaves in good order.
            farewell = self._client.publish(self._online_topic, "offline", qos=1, retain=True)
            with contextlib.suppress(RuntimeError, ValueError):
                farewell.wait_for_publish(_LEAVE_WITHIN_S)
        # This ends paho's thread. `loop_stop` would wait for it, and it may be waiting for a dead broker.
        self._client.disconnect()

    def _say_online(self) -> None:
        self._online_due_at = time.monotonic() + _ONLINE_EVERY_S
        self._client.publish(self._online_topic, "online", qos=1, retain=True)

    def _on_connect(self, reason: ReasonCode) -> None:
        self._is_refused = reason.is_failure
        if self._is_closed:
            self._client.disconnect()
        elif reason.is_failure:
            self._complain(f"refused us ({reason}). Check {USERNAME_VARIABLE} and {PASSWORD_VARIABLE}.")
        else:
            self._say_online()
            if self._trouble:
                self._trouble = None
                self._warn(f"MQTT: connected to {self._broker}.")

    def _on_unreachable(self) -> None:
        # paho passes no cause, but calls this while it handles the exception.
        error = sys.exception()
        if isinstance(error, ssl.SSLCertVerificationError):
            self._complain(
                f"is not trusted ({error.verify_message.rstrip('.')}). "
                "Use the name on its certificate, and set SSL_CERT_FILE to its authority's."
            )
        else:
            cause = getattr(error, "strerror", None) or error
            self._complain(f"cannot be reached ({cause}). Check that it runs, and the URL.")

    def _on_disconnect(self) -> None:
        if not self._is_refused:
            self._complain("dropped the connection. If this lasts, check the port, and mqtt:// or mqtts://.")

    def _complain(self, trouble: str) -> None:
        if trouble != self._trouble and not self._is_closed:
            self._trouble = trouble
            # A closed terminal must not end paho's thread.
            with contextlib.suppress(OSError):
                self._warn(f"warning: MQTT: {self._broker}, {trouble} Runs go on, and we keep trying.")


def _payload(bulletin: Bulletin) -> str:
    # Python writes NaN, which is not JSON.
    return json.dumps(json.loads(json.dumps(bulletin.body), parse_constant=lambda _: None))
