"""How a channel's logger is laid out: its records, its index of jobs, and the header that opens each job."""

import struct

from devices.alc.codec import (
    CHEMISTRIES,
    NO_READING,
    PER_A,
    PER_AH,
    PROGRAMS,
    SLOTS,
    Job,
    chemistry_code,
    slot_code,
)

RECORD_LENGTH = 8
RECORDS_PER_BLOCK = 100
LOGGER_RECORDS = 65000
RING_LENGTH = 11
HEADER_RECORDS = 3

_HEADER = struct.Struct(">BB6xBBIH2xHHH")


def encode_index(channel: int, newest: int | None, ring: list[int | None]) -> bytes:
    words = (NO_READING if position is None else position for position in (newest, *ring))
    return struct.pack(f">B{RING_LENGTH + 1}H", channel - 1, *words)


def decode_index(fields: bytes) -> list[tuple[int, int | None]]:
    """The first record of each logged job and the one after its last, if that is noted. Newest first."""
    newest, *ring = struct.unpack_from(f">x{RING_LENGTH + 1}H", fields)
    if newest == NO_READING:
        return []
    if newest not in ring:
        raise ValueError("a logger index that contradicts itself")
    at = ring.index(newest)
    spans: list[tuple[int, int | None]] = []
    for back in range(RING_LENGTH - 1):
        start, end = ring[at - back], ring[(at - back + 1) % RING_LENGTH]
        if start == NO_READING:
            break
        spans.append((start, None if end == NO_READING else end))
    return spans


def encode_header(job: Job) -> bytes:
    """The three records that open a job in the logger of firmware 2.x."""
    battery = bytes([chemistry_code(job.chemistry), job.cells])
    header = _HEADER.pack(
        slot_code(job),
        PROGRAMS.index(job.program),
        *battery,
        round(job.capacity_ah * PER_AH),
        *(round(current_a * PER_A) for current_a in (job.charge_a, job.discharge_a, job.forming_a)),
        job.pause_s,
    )
    return header[:16] + battery + header[18:]


def decode_header(channel: int, records: bytes) -> Job | None:
    """None if these are samples: some logs have no header."""
    slot, program, kind, cells, capacity, into, out, forming, pause_s = _HEADER.unpack_from(records)
    known = slot < SLOTS + 4 and 0 < program < len(PROGRAMS) and kind < len(CHEMISTRIES) and cells <= 20
    if not known or records[8:10] != records[16:18] or pause_s > 3600:
        return None
    return Job(
        channel,
        slot + 1 if slot < SLOTS else None,
        CHEMISTRIES[kind],
        cells,
        out / PER_A,
        into / PER_A,
        capacity / PER_AH,
        PROGRAMS[program],
        forming / PER_A,
        pause_s,
    )
