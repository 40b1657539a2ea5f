"""The LCUS relay boards' one command: 0xA0, the channel, the coil's state, and the sum of those."""

START = 0xA0
LENGTH = 4


def encode_switch(channel: int, *, closed: bool) -> bytes:
    body = bytes([START, channel, closed])
    return body + bytes([sum(body) % 256])


def decode_switch(frame: bytes) -> tuple[int, bool] | None:
    """The channel and whether its coil goes on; None for anything else."""
    if len(frame) == LENGTH and frame == encode_switch(frame[1], closed=frame[2] == 1):
        return frame[1], frame[2] == 1
    return None
