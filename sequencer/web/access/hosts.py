"""The names that this server answers to. Another site's name, pointed at this computer, is not one."""

import ipaddress
import re
import socket
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Hosts:
    names: frozenset[str]
    # Listening beyond loopback. No other site can have one of our addresses as its name, so any will do.
    any_address: bool

    @classmethod
    def of(cls, listening_on: str, allowed: Iterable[str]) -> "Hosts":
        names = {"localhost", *allowed}
        if not is_loopback(listening_on):
            own = socket.gethostname()
            names |= {listening_on, own, f"{own.partition('.')[0]}.local"}
        return cls(frozenset(name.lower() for name in names), not is_loopback(listening_on))

    def accept(self, header: str) -> bool:
        found = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?", header.lower())
        if not found:
            return False
        name = found[1] or found[2]
        return name in self.names or is_loopback(name) or (self.any_address and _address(name) is not None)


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
