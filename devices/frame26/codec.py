"""The envelope: 0xAA, address, command, 22 bytes of data, and the sum of all those."""

from collections.abc import Container
from dataclasses import dataclass

from devices.link import BadReplyError, IncompleteError

START = 0xAA
LENGTH = 26
DATA_LENGTH = 22


@dataclass(frozen=True)
class Frame:
    address: int
    command: int
    data: bytes = b""


def encode(frame: Frame) -> bytes:
    body = bytes([START, frame.address, frame.command]) + frame.data.ljust(DATA_LENGTH, b"\0")
    return body + bytes([sum(body) % 256])


def decode(raw: bytes) -> Frame | None:
    """None unless these are exactly one intact frame."""
    if len(raw) != LENGTH or raw[0] != START or sum(raw[:-1]) % 256 != raw[-1]:
        return None
    return Frame(raw[1], raw[2], raw[3:-1])


def find_reply(received: bytes, address: int, commands: Container[int]) -> Frame:
    """The first intact frame from that load with one of those commands. 0xAA also occurs in data."""
    at = 0
    while (at := received.find(START, at)) >= 0:
        if len(received) - at < LENGTH:
            raise IncompleteError
        frame = decode(received[at : at + LENGTH])
        if frame and frame.address == address and frame.command in commands:
            return frame
        at += LENGTH if frame else 1
    if len(received) < LENGTH or decode(received[-LENGTH:]):
        # Noise, or the late answer to something else: ours may still follow.
        raise IncompleteError
    raise BadReplyError("a reply with a wrong checksum")
