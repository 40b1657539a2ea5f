"""Where the MQTT broker is, and how to log in."""

import os
import re
import socket
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from sequencer.workflow.problems import InputError, Place

USERNAME_VARIABLE, PASSWORD_VARIABLE = "SEQUENCER_MQTT_USERNAME", "SEQUENCER_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LONGEST_PREFIX = 200
_FLAG = Place("--mqtt")


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    uses_tls: bool
    prefix: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str) -> "Broker":
        """No message quotes the URL, which may hold a password by mistake."""
        if "@" in url:
            raise InputError(
                "takes no login, since other users can see a command line. "
                f"Set {USERNAME_VARIABLE} and {PASSWORD_VARIABLE} instead.",
                _FLAG,
            )
        try:
            parts = urlsplit(url, allow_fragments=False)
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port
            if parts.scheme not in _PORTS or not re.fullmatch(r"[\w.:%-]+", host) or port == 0 or parts.query:
                raise ValueError
        except ValueError:
            raise InputError(
                "is not a broker's URL. Write mqtt://HOST[:PORT][/PREFIX], or mqtts://… for TLS.", _FLAG
            ) from None
        own_name = topic_level(socket.gethostname().partition(".")[0])
        prefix = unquote(parts.path).strip("/") or f"sequencer/{own_name}"
        if len(prefix) > _LONGEST_PREFIX or any(topic_level(level) != level for level in prefix.split("/")):
            raise InputError("has a prefix that cannot begin a topic. Write a few words, as lab/pi1.", _FLAG)
        username, password = (os.environ.get(name) or None for name in (USERNAME_VARIABLE, PASSWORD_VARIABLE))
        if password and not username:
            raise InputError(f"{PASSWORD_VARIABLE} is set, but {USERNAME_VARIABLE} is not. Set both.", _FLAG)
        return cls(host, port or _PORTS[parts.scheme], parts.scheme == "mqtts", prefix, username, password)

    def __str__(self) -> str:
        return f"the broker at {self.host}, port {self.port}"


def topic_level(name: str) -> str:
    """A broker drops a client that publishes to a wildcard or a control character."""
    return "".join(c if c.isprintable() and c not in "/+#$" else "_" for c in name) or "_"
