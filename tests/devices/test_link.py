import pytest

from devices.emulation.virtual import VirtualClock
from devices.errors import LinkError
from devices.link import BadReplyError, IncompleteError, Link, Timing

TIMING = Timing(timeout_s=0.5, pause_s=0.02)


class ScriptedPort:
    """`script` gives the (delay, bytes) that each request brings."""

    def __init__(self, script):
        self.clock, self.script = VirtualClock(), script
        self.sent, self.coming = [], []

    def write(self, data):
        now = self.clock.now()
        self.sent.append((now, data))
        self.coming = sorted(self.coming + [(now + delay_s, reply) for delay_s, reply in self.script(data)])

    def read(self, timeout_s):
        if self.coming and self.coming[0][0] <= self.clock.now() + timeout_s:
            at, data = self.coming.pop(0)
            self.clock.sleep(at - self.clock.now())
            return data
        self.clock.sleep(timeout_s)
        return b""


def linked(script):
    port = ScriptedPort(script)
    return Link(port, port.clock), port


def in_turn(*outcomes):
    remaining = iter(outcomes)
    return lambda request: next(remaining)


def line(received):
    if b"?" in received:
        raise BadReplyError("noise")
    if not received.endswith(b"\n"):
        raise IncompleteError
    return received.strip()


def test_a_reply_is_put_together_from_its_pieces():
    link, _ = linked(in_turn([(0.1, b"12"), (0.2, b".3"), (0.3, b"4\n")]))
    assert link.ask(b"V", line, TIMING) == b"12.34"


@pytest.mark.parametrize(
    ("replies", "cause"), [([], "no reply"), ([(0.1, b"12.")], "a partial reply"), ([(0.1, b"?")], "noise")]
)
def test_attempts_are_bounded_and_the_cause_is_named(replies, cause):
    link, port = linked(lambda request: replies)
    with pytest.raises(LinkError, match=f"{cause} after 3 attempts"):
        link.ask(b"V", line, TIMING)
    assert len(port.sent) == 3


def test_the_tail_of_a_garbled_reply_is_not_the_next_reply():
    link, _ = linked(in_turn([(0.01, b"1?"), (0.04, b"34\n")], [(0.1, b"12.34\n")]))
    assert link.ask(b"V", line, TIMING) == b"12.34"


@pytest.mark.parametrize("latency_s", [0.6, 0.7, 1.0, 1.3, 1.55])
def test_an_instrument_that_is_always_late_never_has_one_answer_taken_for_another(latency_s):
    link, _ = linked(lambda request: [(latency_s, request + b"\n")])
    assert [link.ask(request, line, TIMING) for request in (b"A", b"B", b"C")] == [b"A", b"B", b"C"]


def test_replies_that_come_after_giving_up_are_not_taken_either():
    link, _ = linked(lambda request: [(1.7 if request == b"A" else 0.4, request + b"\n")])
    with pytest.raises(LinkError):
        link.ask(b"A", line, TIMING)
    assert link.ask(b"B", line, TIMING) == b"B"


def test_an_off_skips_the_wait_for_late_replies_but_not_the_pause():
    link, port = linked(lambda request: [] if request == b"V" else [(0.01, b"ok\n")])
    with pytest.raises(LinkError):
        link.ask(b"V", line, TIMING)
    gave_up = port.clock.now()
    link.hurry()
    link.ask(b"off", line, TIMING)
    link.ask(b"is it off", line, TIMING)
    assert port.sent[-2][0] - gave_up == pytest.approx(0.02)
    assert port.sent[-1][0] - gave_up >= 0.5


def test_a_silent_address_does_not_make_its_neighbour_wait():
    link, port = linked(lambda request: [] if request == b"1" else [(0.01, b"ok\n")])
    with pytest.raises(LinkError):
        link.ask(b"1", line, Timing(address=1))
    gave_up = port.clock.now()
    link.ask(b"2", line, Timing(address=2))
    assert port.sent[-1][0] - gave_up == pytest.approx(0.01)


def test_a_command_with_no_reply_is_followed_by_its_pause():
    link, port = linked(lambda request: [])
    link.tell(b"A", Timing(pause_s=0.3))
    link.tell(b"B", TIMING)
    assert port.sent == [(0, b"A"), (0.3, b"B")]


def test_a_reply_with_no_terminator_ends_at_silence():
    link, _ = linked(in_turn([(0.01, b"KOR"), (0.02, b"AD"), (0.2, b"later")]))
    assert link.ask(b"*IDN?", bytes, Timing(ends_after_s=0.05)) == b"KORAD"


def test_giving_way_stops_a_wait_and_a_request_before_it_is_sent():
    link, port = linked(lambda request: [])

    def give_way():
        if port.clock.now() >= 0.1:
            raise InterruptedError

    link.give_way = give_way
    for call in (lambda: link.wait(60), lambda: link.ask(b"V", line, TIMING)):
        with pytest.raises(InterruptedError):
            call()
    assert port.clock.now() < 0.12
    assert port.sent == []


def test_a_line_that_is_never_silent_still_ends_in_an_error():
    link, port = linked(lambda request: [])
    port.coming = [(tick / 100, b"?") for tick in range(1, 3000)]
    with pytest.raises(LinkError, match="noise"):
        link.ask(b"V", line, TIMING)
    assert port.clock.now() < 5
