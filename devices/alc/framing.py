"""Frames: 02, a command letter, fields, 03. There is no length and no checksum."""

import re

START, END = b"\x02", b"\x03"
# The whole body of the reply to a request that firmware 2.x does not take.
REJECTED = b"\x04"

_STUFFED = {b"\x02": b"\x05\x12", b"\x03": b"\x05\x13", b"\x05": b"\x05\x15"}
_PLAIN = {stuffed: plain for plain, stuffed in _STUFFED.items()}
_FRAME = re.compile(rb"\x02([^\x02\x03]*)\x03")


def frame(body: bytes) -> bytes:
    return START + re.sub(rb"[\x02\x03\x05]", lambda found: _STUFFED[found[0]], body) + END


def unframe(data: bytes) -> tuple[list[bytes], bytes]:
    """The bodies of all sound frames, and the start of one that is still arriving. Noise is dropped."""
    bodies = [
        re.sub(rb"\x05[\x12\x13\x15]", lambda found: _PLAIN[found[0]], stuffed)
        for stuffed in _FRAME.findall(data)
        if not re.search(rb"\x05(?![\x12\x13\x15])", stuffed)
    ]
    last_start = data.rfind(START)
    return bodies, data[last_start:] if last_start > data.rfind(END) else b""
