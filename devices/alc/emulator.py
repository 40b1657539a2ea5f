"""One channel of an ALC, byte for byte.

Every channel on a line hears every write to the database and the settings, so all keep the same copy, and
the one that leads replies.
"""

from devices.alc import codec, ratings
from devices.alc.codec import Entry, Job, Measurement, stage_of
from devices.alc.emulated_logger import Flash
from devices.alc.emulated_program import IDLE, WAITING, Program, corrected, corrected_job
from devices.alc.framing import REJECTED, frame, unframe
from devices.alc.logger_codec import HEADER_RECORDS, RECORDS_PER_BLOCK
from devices.alc.settings import block_length, decode_settings
from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator, Reply
from devices.models.source import OFF
from devices.roles import Options

_REPLY_S = 0.01
_CHANNEL_LETTERS = b"pPaAmvibL"
_FACTORY_SETTINGS = {
    b"g": "0384 03e8 0bb8 0c1c 0708 0a0a 0a0a 0505050505 2814",
    b"h": "05dc 05dc 05dc 05dc 1004 0fd2 1068 1036 0938 08d4 2af8",
    b"j": "08fc 05 0e10 0d7a 00 0b 0c",
    b"e": "0c1c 05 10fe 1036 0578 05 076c 0672 073a 05 0992 08d4",
    b"z": "0e10 0e74 0e74 06c2",
}


class AlcEmulator(Emulator):
    advance_every_s = ratings.REFRESH_PERIOD_S

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        self.channel = ratings.channel_of(options)
        self._model = ratings.MODELS[str(options.get("model") or "8500-2")]
        firmware = str(options.get("firmware") or max(self._model.letters))
        self._generation = ratings.FIRMWARES.index(firmware) + 1
        letter = self._model.letters.get(firmware) or self._model.letters["1.x"]
        # None: it does not know the request, as firmware 1.x may not.
        self.version: codec.Version | None = codec.Version(
            letter, "2.08" if self._generation > 1 else "1.45", "EMU0000001"
        )
        self.has_probe = True
        # False while other channels use up the power: a job then waits.
        self.has_power = True
        # How long it takes over a start or a stop, hearing nothing meanwhile.
        self.switching_s = 0.02
        # Until the next `p`, it rejects reads of its database and its logger.
        self.memory_busy = False
        self.job = Job(self.channel, None, None, 0, 0, 0, 0, "none", 0, 0)
        self.database: list[Entry | None] = [None] * codec.SLOTS
        self.blocks = {letter: bytes.fromhex(text) for letter, text in _FACTORY_SETTINGS.items()}
        self.flash = Flash(self.channel, self._generation)
        self._program: Program | None = None
        self._received = b""
        self._deaf_until = 0.0
        self._tick_at = circuit.now
        self._charge_ah = 0.0
        self._measured = self._measure()
        circuit.watch(self, self._live, ratings.REFRESH_PERIOD_S)

    @property
    def state(self) -> int:
        return self._program.state if self._program else IDLE

    @property
    def output_on(self) -> bool:
        return stage_of(self.state) not in ("idle", "discharged", "emergency")

    def power_cycle(self) -> None:
        was_running, self._received = self.output_on, b""
        self._stop()
        if was_running:
            self._start()

    def receive(self, data: bytes, now: float) -> list[Reply]:
        bodies, self._received = unframe(self._received[-200:] + data)
        replies = []
        for body in bodies:
            letter, fields = body[:1], body[1:]
            if not body or now < self._deaf_until:
                continue
            if letter == b"p":
                self.memory_busy = False
            delay_s = self.switching_s if letter == b"A" else _REPLY_S
            if letter == b"A":
                self._deaf_until = now + delay_s - _REPLY_S
            is_common = letter not in _CHANNEL_LETTERS or not fields or fields[0] >= self._model.channels
            if not is_common and fields[0] != self.channel - 1:
                continue
            try:
                answer = self._common(letter, fields) if is_common else self._own(letter, fields)
            except ValueError:
                answer = None
            if is_common and not self.leads:
                continue
            if answer is not None:
                replies.append(Reply(delay_s, frame(letter.lower() + answer)))
            elif self._generation > 1:
                replies.append(Reply(delay_s, frame(REJECTED)))
        return replies

    def _own(self, letter: bytes, fields: bytes) -> bytes | None:
        """The reply's fields, or None for a request that it rejects."""
        logs, indexes = self._model.has_logger, self._model.has_logger and self._generation > 1
        match letter, len(fields):
            case b"p", 1:
                return codec.encode_job(self.job, self._generation, self.flash.position)
            case b"P", length if length == codec.PARAMETERS_LENGTHS[self._generation - 1] - 2:
                return self._set_job(codec.decode_job(fields, is_request=True))
            case b"a", 1:
                return fields + bytes([self.state])
            case b"A", 2:
                if fields[1] == codec.STOP:
                    self._stop()
                elif self.state == IDLE:
                    self._start()
                return fields[:1] + bytes([self.state])
            case b"m", 1:
                return fields + codec.encode_measurement(self._measured)
            case b"v", 3 if logs and not self.memory_busy:
                first = int.from_bytes(fields[1:]) * RECORDS_PER_BLOCK
                return fields + self.flash.records(first, RECORDS_PER_BLOCK)
            case b"i", 1 if indexes:
                return self.flash.index()
            case b"b", 3 if indexes:
                return fields + self.flash.records(int.from_bytes(fields[1:]), HEADER_RECORDS)
            case b"L", 1 if indexes:
                self.flash.erase()
                return fields
        return None

    def _common(self, letter: bytes, fields: bytes) -> bytes | None:
        block = letter.lower()
        if block in self.blocks and (block == b"g" or self._generation > 1):
            if len(fields) != (block_length(block) if letter.isupper() else 0):
                return None
            self.blocks[block] = fields or self.blocks[block]
            return self.blocks[block]
        match letter, len(fields):
            case b"t", 0:
                return codec.encode_temperatures(self._temperatures())
            case b"u", 0 if self.version:
                return codec.encode_version(self.version)
            case b"D", length if (
                length == codec.ENTRY_LENGTHS[self._generation - 1] and fields[0] < codec.SLOTS
            ):
                entry = codec.decode_entry(fields)
                self.database[fields[0]] = entry and corrected(entry, 1)
            case b"d", 1 if fields[0] < codec.SLOTS and not self.memory_busy:
                pass
            case _:
                return None
        return codec.encode_entry(fields[0] + 1, self.database[fields[0]], self._generation)

    def _set_job(self, job: Job) -> bytes | None:
        if job.chemistry not in ratings.chemistries_of(self._generation) or (
            job.program in ratings.NICKEL_PROGRAMS and job.chemistry not in ratings.NICKEL
        ):
            return None
        if self.state == IDLE:
            self.job = corrected_job(job)
        return codec.encode_job(self.job, self._generation, self.flash.position)

    def _start(self) -> None:
        job = self.job
        if job.chemistry and job.cells and job.program != "none":
            self._program = Program(job, decode_settings(self.blocks)[job.chemistry], self.circuit, self)
            self.flash.open_job(job)

    def _stop(self) -> None:
        self._program = None
        self.circuit.drive(self, OFF)

    def _live(self, now: float) -> None:
        if now < self._tick_at - 1e-6:
            return
        self._tick_at = (now // ratings.REFRESH_PERIOD_S + 1) * ratings.REFRESH_PERIOD_S
        was_running = self.output_on
        if self._program and (self.has_power or self.state != WAITING):
            self._program.tick()
            self._charge_ah = self._program.charge_ah
        self._measured = self._measure()
        if was_running:
            self.flash.add(codec.encode_measurement(self._measured))

    def _measure(self) -> Measurement:
        circuit = self.circuit
        current_a = circuit.current_of(self)
        return Measurement(
            circuit.noisy(circuit.voltage_of(self), 0.0004),
            None if stage_of(self.state) == "pause" else current_a and circuit.noisy(current_a, 0.0002),
            self._charge_ah,
        )

    def _temperatures(self) -> codec.Temperatures:
        power_w = self.circuit.current_of(self) * self.circuit.voltage_of(self)
        probe_c = self.circuit.source.temperature_c if self.has_probe and self.channel == 1 else None
        return codec.Temperatures(probe_c, 35.0 + 0.5 * power_w, 25.0 + 0.8 * power_w)
