"""Replies as values. There is no checksum, so whatever is not exactly of the expected form is a bad reply."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from devices.link import BadReplyError, IncompleteError

T = TypeVar("T")

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d{1,2})?", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Nameplate:
    maker: str
    model: str
    serial: str | None = None
    firmware: str | None = None


def unexpected(text: str) -> BadReplyError:
    return BadReplyError(f"an unexpected reply ({text[:40]!a})")


def decode_line(data: bytes) -> str:
    line, end, rest = data.partition(b"\n")
    if not end:
        raise IncompleteError
    # A stray byte may follow the line. A second line means that the first may answer an earlier request.
    if b"\n" in rest:
        raise BadReplyError("two replies to one request")
    text = line.removesuffix(b"\r").decode("latin-1")
    if not (text.isascii() and text.isprintable()):
        raise unexpected(text)
    return text.strip()


def decode_number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise unexpected(text)
    value = float(text)
    # SCPI writes "not a number" and "overload" as 9.9E37.
    if abs(value) > 1e9:
        raise unexpected(text)
    return value


def decode_measurement(text: str) -> float:
    """A measurement always has a decimal point. One without has lost it, or is the reply about a switch."""
    if "." not in text:
        raise unexpected(text)
    return decode_number(text)


def word_decoder(meanings: Mapping[str, T]) -> Callable[[str], T]:
    def decode(text: str) -> T:
        if text.upper() not in meanings:
            raise unexpected(text)
        return meanings[text.upper()]

    return decode


decode_flag = word_decoder({"1": True, "ON": True, "YES": True, "0": False, "OFF": False, "NO": False})


def decode_nameplate(text: str) -> Nameplate:
    fields = [field.strip() for field in text.split(",")]
    if len(fields) < 2 or not re.search("[A-Za-z]", fields[0]):
        raise unexpected(text)
    return Nameplate(*fields[:4])


def on_off(state: bool) -> str:
    return "ON" if state else "OFF"
