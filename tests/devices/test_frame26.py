import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.frame26.codec import Frame, decode, encode, find_reply
from devices.link import BadReplyError, IncompleteError
from tests.devices.pit_frames import published

REPLY = Frame(3, 0x5F, bytes([0xAA, 3, 0x5F]).ljust(22, b"\xaa"))


def test_every_published_frame_survives_decoding_and_encoding(shared):
    frames = [raw for each in published(shared, "frame26").values() for raw in each[:2] if raw]
    assert len(frames) == 27
    assert [encode(decode(raw)) for raw in frames] == frames


@given(st.integers(0, 25), st.integers(1, 255))
def test_no_frame_with_one_wrong_byte_is_accepted(at, flip):
    raw = bytearray(encode(REPLY))
    raw[at] ^= flip
    with pytest.raises((BadReplyError, IncompleteError)):
        find_reply(bytes(raw), 3, [0x5F])


def test_a_reply_is_found_behind_noise_and_the_replies_of_others():
    before = b"\x00\xaa\xaa" + encode(Frame(4, 0x5F)) + encode(Frame(3, 0x12))
    received = before + encode(REPLY)
    for length in range(len(received)):
        with pytest.raises(IncompleteError):
            find_reply(received[:length], 3, [0x5F])
    assert find_reply(received, 3, [0x5F]) == REPLY
