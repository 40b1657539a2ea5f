"""Requests and replies, and which model and firmware is at the other end."""

from collections.abc import Callable
from typing import TypeVar

from devices.alc import codec
from devices.alc.framing import REJECTED, frame, unframe
from devices.alc.ratings import FIRMWARES, MODELS, Model, channel_of, spec
from devices.errors import LinkError, RefusedError
from devices.link import BadReplyError, IncompleteError, Link, Timing
from devices.roles import Identity, Options

T = TypeVar("T")

# The maker's program spaces its requests by 50 ms. No wait is longer than 1 s, so that an "off" gets its turn.
_USUAL = Timing(timeout_s=1.0, pause_s=0.05, attempts=3)
_ONCE = Timing(timeout_s=1.0, pause_s=0.05, attempts=1)
# For the several seconds that it may take over a start or a stop.
_PATIENT = Timing(timeout_s=1.0, pause_s=0.05, attempts=6)
_SLOW = Timing(timeout_s=3.0, pause_s=0.05, attempts=3)


class RejectedError(RefusedError):
    """The charger sent its error reply."""


class Connection:
    """One channel's way to the charger. The database, the settings and the temperatures are common to all."""

    def __init__(self, link: Link, options: Options) -> None:
        self.link = link
        self.channel = channel_of(options)
        self.channel_field = bytes([self.channel - 1])
        self._options = options
        # All three are known after `identify`.
        self.generation: int
        self.model: Model
        self.identity: Identity

    def identify(self) -> Identity:
        length = self.ask(b"p", self.channel_field, min(codec.PARAMETERS_LENGTHS), len)
        self.generation = 1 if length == codec.PARAMETERS_LENGTHS[0] else 2
        firmware = FIRMWARES[self.generation - 1]
        if self._options.get("firmware") not in (None, firmware):
            raise RefusedError(f"this ALC has firmware {firmware}. Correct or remove its firmware option.")
        given = self._options.get("model")
        version = None if given and self.generation == 1 else self._version()
        name = _model_named_by(version) if version else str(given)
        if given not in (None, name):
            raise RefusedError(f"this is an {MODELS[name].title}. Set model to {name}, or remove it.")
        learned = {"model": name, "firmware": firmware}
        rated = spec({**self._options, **learned})
        self.model = MODELS[name]
        serial, firmware = (version.serial, version.firmware) if version else (None, firmware)
        self.identity = Identity(self.model.title, rated, serial, firmware, learned)
        return self.identity

    def job(self) -> codec.Job:
        return self.ask(b"p", self.channel_field, self._job_length, codec.decode_job)

    def logged(self) -> int:
        return self.ask(b"p", self.channel_field, self._job_length, codec.decode_logged)

    def set_job(self, job: codec.Job) -> codec.Job:
        """Returns what the charger made of it."""
        return self.ask(b"P", codec.encode_job(job, self.generation), self._job_length, codec.decode_job)

    def state(self, *, after_switching: bool = False) -> int:
        timing = _PATIENT if after_switching else _USUAL
        return self.ask(b"a", self.channel_field, 2, lambda fields: fields[1], timing=timing)

    def start(self) -> None:
        # Sent once, since what a second start does to a running job is not known.
        self.ask(b"A", self.channel_field + bytes([codec.START]), 2, bytes, timing=_ONCE)

    def stop(self) -> None:
        self.ask(b"A", self.channel_field + bytes([codec.STOP]), 2, bytes, timing=_PATIENT)

    def measure(self) -> codec.Measurement:
        return self.ask(b"m", self.channel_field, 9, lambda fields: codec.decode_measurement(fields[1:]))

    def temperatures(self) -> codec.Temperatures:
        return self.ask(b"t", b"", 6, codec.decode_temperatures, echoed=0)

    def ask(
        self,
        letter: bytes,
        fields: bytes,
        length: int,
        decode: Callable[[bytes], T],
        *,
        echoed: int = 1,
        timing: Timing | None = None,
    ) -> T:
        """The reply has at least `length` bytes of fields, and repeats the request's first `echoed` bytes."""
        opening = letter.lower() + fields[:echoed]
        timing = timing or (_SLOW if letter == b"v" or (letter.isupper() and letter != b"P") else _USUAL)

        def parse(data: bytes) -> T | RejectedError:
            for body in unframe(data)[0]:
                if body == REJECTED:
                    return rejected
                if body.startswith(opening):
                    if len(body) <= length:
                        raise BadReplyError("a reply that is too short")
                    try:
                        return decode(body[1:])
                    except ValueError as error:
                        raise BadReplyError(f"a reply with {error}") from None
            # Any other frame is the late reply to an earlier request.
            raise IncompleteError

        rejected = RejectedError(
            f'the charger rejected the request "{letter.decode()}". '
            "Check that its model and firmware have this function, and that the channel is idle."
        )
        for _ in range(3 if letter.islower() else 1):
            reply = self.link.ask(frame(letter + fields), parse, timing)
            if not isinstance(reply, RejectedError):
                return reply
            if letter in b"dv":
                # It now and then rejects a valid read of its memory, until it has been asked something else.
                self.job()
        raise rejected

    @property
    def _job_length(self) -> int:
        return codec.PARAMETERS_LENGTHS[self.generation - 1]

    def _version(self) -> codec.Version:
        try:
            return self.ask(b"u", b"", 21, codec.decode_version, echoed=0)
        except (LinkError, RejectedError):
            if self.generation > 1:
                raise
        raise RefusedError(
            f"this ALC has firmware 1.x and does not tell its model. Set model to one of: {', '.join(MODELS)}."
        )


def _model_named_by(version: codec.Version) -> str:
    for name, model in MODELS.items():
        if version.model_letter in model.letters.values():
            return name
    raise RefusedError(
        f'this ALC calls itself "{version.model_letter}" with firmware {version.firmware}, which is neither an '
        "8000 nor an 8500. Its ratings are not known, so use one of those."
    )
