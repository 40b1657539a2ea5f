"""Switches the pit station's relay so that nothing ever waits in the board's queue ahead of "open".

The sketch looks for one byte, then sleeps for a second. A reply shows when it looks, so a ping or a "close" is
held back here, where an "open" can overtake it, until just before the next look.
"""

from devices.arduino_relay import codec
from devices.arduino_relay.codec import LOOP_S
from devices.link import Link, Timing
from devices.roles import Identity, Options, Reading, Relay
from devices.spec import Spec

SPEC = Spec(
    model="Arduino relay",
    reading_period_s=2.0,
    # A byte is taken by the time a switching call returns. This spares one more loop, and the contacts' travel.
    settle_s=1.2,
    stale_after_s=10.0,
)

# Longer than a loop, so a ping is repeated only when the one before is no longer queued.
_PING = Timing(timeout_s=1.3, pause_s=0.0, attempts=2)
# Opening the port restarts most boards, and their boot loader swallows what arrives for up to 2 s.
_FIRST_PING = Timing(timeout_s=1.3, pause_s=0.0, attempts=4)
_COMMAND = Timing(pause_s=0.0)
_SLOWEST_LOOP_S = 1.05
_LEAD_S = 0.2
# Its resonator may be 0.5 % out.
_RHYTHM_HOLDS_S = 20.0


class ArduinoRelay(Relay):
    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self._looked_at: float | None = None
        self._queue_empty_at = 0.0
        self._closed = False
        self._restarted = False

    def identify(self) -> Identity:
        if self.options["probe"]:
            self._ping()
        return Identity(SPEC.model, SPEC, learned={"probe": False})

    def read(self) -> Reading:
        self._ping()
        lost = self._closed and self._restarted
        return Reading(changed="the relay is open, not closed, because its board restarted" if lost else None)

    def switch_on(self) -> None:
        # The ping shows that the sketch is running, and when it looks.
        self._ping()
        self._await_turn()
        self._restarted = False
        self._command(codec.CLOSE)
        self._closed = True
        self.link.wait(self._queue_empty_at - self.link.clock.now())

    def switch_off(self) -> None:
        self._closed = False
        self.link.hurry()
        self._command(codec.OPEN)
        # Bytes are taken in order, so an answer shows that "open" was taken, or else that the board
        # restarted, which opens the relay too.
        self._ping()

    def _command(self, byte: bytes) -> None:
        self.link.tell(byte, _COMMAND)
        self._queue_empty_at = max(self.link.clock.now(), self._queue_empty_at) + _SLOWEST_LOOP_S

    def _ping(self) -> None:
        self._await_turn()
        # The link would discard a banner that has come unasked.
        self._restarted |= codec.BANNER in self.link.port.read(0.0)
        timing = _FIRST_PING if self._looked_at is None else _PING
        self._restarted |= self.link.ask(codec.PING, codec.decode_pong, timing)
        self._looked_at = self.link.clock.now()

    def _await_turn(self) -> None:
        self.link.wait(self._queue_empty_at - self.link.clock.now())
        if self._looked_at is not None:
            since_s = self.link.clock.now() - self._looked_at
            if since_s < _RHYTHM_HOLDS_S:
                self.link.wait(-(since_s + _LEAD_S) % LOOP_S)
