"""The pit station's relay sketch: single bytes, of which it takes one a second."""

from devices.link import IncompleteError

CLOSE = b"a"
OPEN = b"b"
PING = b"d"
PONG = b"Ardui"
BANNER = b"Program Started\r\n"
LOOP_S = 1.0


def decode_pong(received: bytes) -> bool:
    """Whether the board restarted before it answered."""
    if PONG not in received:
        raise IncompleteError
    return BANNER in received
