"""The data logger of one channel: which jobs it holds, and their samples. Reading erases nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

from devices.alc.backup import Progress
from devices.alc.codec import Job, Measurement, decode_measurement
from devices.alc.connection import Connection
from devices.alc.logger_codec import (
    HEADER_RECORDS,
    LOGGER_RECORDS,
    RECORD_LENGTH,
    RECORDS_PER_BLOCK,
    decode_header,
    decode_index,
)
from devices.alc.ratings import REFRESH_PERIOD_S
from devices.errors import RefusedError

_FIRST_DIRECTION = {"charge": 1, "test": 1, "discharge": -1, "discharge-charge": -1, "refresh": -1}


@dataclass(frozen=True)
class LoggedJob:
    # What was set. None for a log that has no header.
    job: Job | None
    first_record: int
    records: int

    @property
    def duration_s(self) -> float:
        return self.records * REFRESH_PERIOD_S


@dataclass(frozen=True)
class LoggedSample:
    time_s: float
    voltage_v: float
    # Positive charges. The logger keeps no sign: it is inferred from the program and the voltage.
    current_a: float
    # The charger's own count for this charge or discharge. On one real log it ran 10 % below current × time.
    charge_ah: float


def list_jobs(connection: Connection) -> tuple[LoggedJob, ...]:
    """Newest first. Firmware 1.x keeps the last job alone, and 2.x the last ten."""
    if not connection.model.has_logger:
        raise RefusedError(f"the {connection.model.title} has no logger. Record its jobs as runs instead.")
    position = connection.logged()
    if connection.generation == 1:
        return (LoggedJob(connection.job(), 0, min(position, LOGGER_RECORDS)),) if position else ()
    jobs: list[LoggedJob] = []
    room = LOGGER_RECORDS
    for start, end in connection.ask(b"i", connection.channel_field, 25, decode_index):
        # The index may not have the end of a job that still runs, but the write position does.
        length = ((end if jobs and end is not None else position) - start) % LOGGER_RECORDS
        if (room := room - length) < 0:
            # Newer jobs have overwritten it.
            break
        asked = connection.channel_field + start.to_bytes(2)
        records = connection.ask(b"b", asked, 27, bytes, echoed=3)[3:]
        job = decode_header(connection.channel, records)
        skipped = HEADER_RECORDS if job else 0
        jobs.append(LoggedJob(job, (start + skipped) % LOGGER_RECORDS, max(length - skipped, 0)))
    return tuple(jobs)


def download(
    connection: Connection, logged: LoggedJob, progress: Progress = lambda done, total: None
) -> tuple[LoggedSample, ...]:
    """Progress counts records. Those with no voltage are left out."""
    records: list[Measurement] = []
    while (left := logged.records - len(records)) > 0:
        block, offset = divmod((logged.first_record + len(records)) % LOGGER_RECORDS, RECORDS_PER_BLOCK)
        asked = connection.channel_field + block.to_bytes(2)
        data = connection.ask(b"v", asked, 3 + RECORDS_PER_BLOCK * RECORD_LENGTH, _whole_block, echoed=3)
        wanted = range(offset, min(offset + left, RECORDS_PER_BLOCK))
        records += (decode_measurement(data[at * RECORD_LENGTH :]) for at in wanted)
        progress(len(records), logged.records)
    return signed_samples(records, logged.job.program if logged.job else None)


def signed_samples(records: Sequence[Measurement], program: str | None) -> tuple[LoggedSample, ...]:
    """A charge lifts the voltage above where it stood before, and a discharge pulls it below."""
    samples = [
        LoggedSample(at * REFRESH_PERIOD_S, record.voltage_v, record.current_a or 0.0, record.charge_ah)
        for at, record in enumerate(records)
        if record.voltage_v is not None
    ]
    for count, stretch in enumerate(list(_stretches(samples))):
        sign = (
            _FIRST_DIRECTION.get(program or "", 0) if not count or program in ("charge", "discharge") else 0
        )
        if not sign:
            before_v = samples[max(stretch.start - 1, 0)].voltage_v
            # Its start alone, since hours of trickle may follow a charge at a lower voltage.
            sign = 1 if median(samples[at].voltage_v for at in stretch[:60]) >= before_v else -1
        for at in stretch:
            samples[at] = replace(samples[at], current_a=sign * samples[at].current_a)
    return tuple(samples)


def _stretches(samples: Sequence[LoggedSample]) -> Iterator[range]:
    """Each ends at a pause, or where the counter starts again."""
    start = None
    for at, sample in enumerate(samples):
        if start is not None and (not sample.current_a or sample.charge_ah < samples[at - 1].charge_ah):
            yield range(start, at)
            start = None
        if start is None and sample.current_a:
            start = at
    if start is not None:
        yield range(start, len(samples))


def _whole_block(fields: bytes) -> bytes:
    # With no checksum, the length is all that shows a stray byte, which would shift every record after it.
    if len(fields) != 3 + RECORDS_PER_BLOCK * RECORD_LENGTH:
        raise ValueError("a logger block of the wrong length")
    return fields[3:]
