"""Gets trustworthy values from boards that now and then answer zeros or random numbers, and paces writes."""

from collections.abc import Callable
from statistics import median

from devices.errors import LinkError
from devices.link import Link, NoReplyError, Timing
from devices.pit_bms import codec
from devices.pit_bms.codec import Command, Request

_READ = Timing(timeout_s=0.5, pause_s=0.002, attempts=2)
# Writes in quick succession corrupt a board until it is reflashed. The safe gap is unknown; these are the
# gaps that the boards' makers kept.
_WRITE = Timing(pause_s=0.5)
_AFTER_SWITCHING_S = 1.0
# A write may be held up on its way, so some of the gap counts from the reply that shows it has arrived.
_AFTER_ARRIVAL_S = 0.25

_SAMPLES = 16
# Two random values agree often enough to happen in one night's readings; three do not.
_WITNESSES = 3
_AGREEING_STEPS = 3
_AGREEING_S = 1.0


class AdapterError(NoReplyError):
    """The adapter itself does not answer, so no board can be reached."""


class Boards:
    def __init__(self, link: Link, bus: int) -> None:
        self._link = link
        self._bus = bus
        self._believed: dict[tuple[int, Command], float] = {}
        self._write_at = 0.0
        # At first this stands for a process that wrote and died a moment before we took over.
        self._write_in_transit = True

    def answers(self, cell: int) -> bool:
        # A bypassing board often misses the presence test, so its voltage counts as a sign of life too.
        for command in (Command.PRESENCE, Command.VOLTAGE) * 3:
            words = self._read(cell, command)
            if words == (codec.PRESENT,) or (words and command is Command.VOLTAGE):
                return True
        return False

    def measure(self, cell: int, command: Command) -> float:
        """A converter's raw value."""
        return self._agreed(
            cell,
            command,
            lambda words: words[0] if 0 < words[0] <= codec.FULL_SCALE else None,
            _AGREEING_STEPS,
        )

    def bypassed(self, cell: int, *, afresh: bool = False) -> bool:
        if afresh:
            # A false zero looks just like "off".
            self._believed.pop((cell, Command.BYPASSED), None)
        return bool(self._agreed(cell, Command.BYPASSED, lambda words: words[0] if words[0] < 2 else None, 0))

    def bypass_s(self, cell: int) -> float:
        def started_at(words: tuple[int, ...]) -> float | None:
            # The time runs on between samples, but its start stands still and can be compared.
            elapsed_s = codec.decode_time_s(words)
            return self._link.clock.now() - elapsed_s if elapsed_s else None

        start = self._agreed(cell, Command.BYPASS_TIME, started_at, _AGREEING_S)
        return round(self._link.clock.now() - start, 3)

    def write(self, cell: int, command: Command, word: int) -> None:
        clock = self._link.clock
        if self._write_in_transit:
            self._read(cell, Command.PRESENCE)
        self._link.wait(self._write_at - clock.now())
        self._link.tell(codec.encode_request(Request(self._bus, cell, command, word)), _WRITE)
        self._write_in_transit = True
        self._write_at = clock.now() + (_AFTER_SWITCHING_S if command is Command.BYPASS else _WRITE.pause_s)

    def _agreed(
        self, cell: int, command: Command, value_of: Callable[[tuple[int, ...]], float | None], within: float
    ) -> float:
        """One sample if it is near the last value believed. A jump has to be seen several times."""
        believed = self._believed.get((cell, command))
        replies: list[tuple[int, ...] | None] = []
        values: list[float] = []
        for _ in range(_SAMPLES):
            replies.append(words := self._read(cell, command))
            if words is None:
                self._link.wait(0.01)
            elif (value := value_of(words)) is not None:
                values.append(value)
                near = [other for other in values if abs(other - value) <= within]
                if len(near) >= _WITNESSES or (believed is not None and abs(value - believed) <= within):
                    self._believed[cell, command] = median(near)
                    return median(near)
        raise LinkError(_unusable(cell, command, replies))

    def _read(self, cell: int, command: Command) -> tuple[int, ...] | None:
        length = 6 if command is Command.BYPASS_TIME else 2
        request = codec.encode_request(Request(self._bus, cell, command, length=length))
        try:
            words = self._link.ask(request, lambda received: codec.decode_reply(received, length), _READ)
        except NoReplyError as error:
            raise AdapterError(f"the BMS's I2C adapter: {error}. Check its USB cable") from error
        if self._write_in_transit:
            self._write_in_transit = False
            self._write_at = max(self._write_at, self._link.clock.now() + _AFTER_ARRIVAL_S)
        return words


def silent(cell: int) -> str:
    return (
        f"the board of cell {cell} does not answer. Stop, wait 15 s, then check its I2C cable and its "
        "cell's leads (unplugging I2C while it is polled corrupts the boards)"
    )


def _unusable(cell: int, command: Command, replies: list[tuple[int, ...] | None]) -> str:
    if replies.count(None) > len(replies) / 2:
        return silent(cell)
    if command is Command.VOLTAGE and replies.count((0,)) > len(replies) / 2:
        return (
            f"cell {cell} is above 4.09 V, beyond its board's range, or the board is faulty. Measure the cell"
        )
    what = "bypass state" if command is Command.BYPASSED else command.name.lower().replace("_", " ")
    return f"the board of cell {cell} gives no steady {what}. It may have to be reflashed"
