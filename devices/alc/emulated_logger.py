"""An emulated channel's logger: a ring of records, and on firmware 2.x an index of the last ten jobs."""

from devices.alc.codec import Job
from devices.alc.logger_codec import LOGGER_RECORDS, RECORD_LENGTH, RING_LENGTH, encode_header, encode_index


class Flash:
    def __init__(self, channel: int, generation: int) -> None:
        self._channel, self._generation = channel, generation
        self.erase()

    def erase(self) -> None:
        self.position = 0
        self._data = bytearray(b"\xff" * (LOGGER_RECORDS * RECORD_LENGTH))
        self._ring: list[int | None] = [0] + [None] * (RING_LENGTH - 1)
        self._jobs = 0

    def open_job(self, job: Job) -> None:
        if self._generation == 1:
            self.erase()
            return
        self._ring[self._jobs % RING_LENGTH] = self.position
        self._jobs += 1
        header = encode_header(job)
        for at in range(0, len(header), RECORD_LENGTH):
            self.add(header[at : at + RECORD_LENGTH])

    def add(self, record: bytes) -> None:
        if self.position == LOGGER_RECORDS:
            return
        self._data[self.position * RECORD_LENGTH : (self.position + 1) * RECORD_LENGTH] = record
        self.position += 1
        if self._generation > 1:
            self.position %= LOGGER_RECORDS
            self._ring[self._jobs % RING_LENGTH] = self.position

    def index(self) -> bytes:
        newest = self._ring[(self._jobs - 1) % RING_LENGTH] if self._jobs else None
        return encode_index(self._channel, newest, self._ring)

    def records(self, first: int, count: int) -> bytes:
        start, length = first % LOGGER_RECORDS * RECORD_LENGTH, count * RECORD_LENGTH
        return bytes(self._data[start : start + length] + self._data[:length])[:length]
