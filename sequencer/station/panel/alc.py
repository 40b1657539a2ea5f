"""What an ALC charger keeps: its database and settings as YAML, and its logger as runs."""

import contextlib
import io
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from devices.alc import backup, database, logger
from devices.alc.backup import Backup, Progress, Restored
from devices.alc.codec import SLOTS
from devices.alc.connection import Connection
from devices.alc.driver import AlcChannel
from devices.alc.plain import BackupError, Where
from devices.errors import LinkError
from sequencer.record.logs import Log
from sequencer.record.logs.importer import store_log
from sequencer.record.schema import InstrumentRecord, Label, RunInfo
from sequencer.record.writer import now_iso
from sequencer.station.bench import Bench, Device, yaml_text
from sequencer.station.panel.contact import CalledOffError, contact, naming
from sequencer.version import VERSION
from sequencer.workflow.battery import CHEMISTRIES
from sequencer.workflow.document import Items, Node, Table, parse_yaml
from sequencer.workflow.problems import Findings, InputError, Place, Problem


def _unwatched(done: int, total: int) -> None:
    pass


class Alc:
    """Each method raises InputError. Use `reach` to get one."""

    def __init__(self, bench: Bench, connection: Connection, record: InstrumentRecord) -> None:
        self._bench, self._connection, self._record = bench, connection, record

    def temperatures(self) -> dict[str, float | None]:
        return asdict(self._connection.temperatures())

    def backup(self, progress: Progress = _unwatched) -> dict[str, Any]:
        """`backup_text` makes the file of it."""
        return backup.read_backup(self._connection, progress).to_mapping()

    def restore(self, text: str, source: str, progress: Progress = _unwatched) -> Restored:
        """Writes what differs. With any problem in the text, nothing is written."""
        wanted = parse_backup(text, source)
        try:
            return self._write(wanted, progress)
        except BackupError as error:
            raise _placed(error, parse_yaml(text, source, Findings())) from None

    def edit(self, what: str, values: Mapping[str, str]) -> Restored:
        """Changes some values of one slot, given by its number, or of one chemistry's settings."""
        typed = {key: value if key == "name" else _typed(value) for key, value in values.items()}
        change: dict[str, Any] = {"settings": {what: typed}}
        if what.isdecimal():
            if not 1 <= (slot := int(what)) <= SLOTS:
                raise InputError(f"there is no slot {slot}. Give 1 to {SLOTS}.")
            entry = None if typed.get("empty") else database.read_slot(self._connection, slot)
            held = database.slot_to_mapping(slot, entry) if entry else {}
            change = {"database": [held | typed | {"slot": slot}]}
        try:
            wanted = Backup.from_mapping({"format": backup.FORMAT_VERSION} | change)
            return self._write(wanted, _unwatched)
        except BackupError as error:
            raise InputError([Problem(None, message) for _, message in error.problems]) from None

    def jobs(self) -> list[dict[str, Any]]:
        """Those in this channel's logger, numbered from 1, the newest."""
        names = ("program", "chemistry", "cells", "capacity_ah")
        return [
            {"job": number, "records": logged.records, "duration_s": logged.duration_s}
            | {name: getattr(logged.job, name, None) for name in names}
            for number, logged in enumerate(logger.list_jobs(self._connection), 1)
        ]

    def download(self, number: int, out: Path, label: Label, progress: Progress = _unwatched) -> Path:
        """Gives the new run's folder. The logger keeps the job."""
        jobs = logger.list_jobs(self._connection)
        if not 1 <= number <= len(jobs):
            remedy = f"Give 1 to {len(jobs)}." if jobs else "It is empty: check the channel."
            raise InputError(f'the logger of "{self._record.name}" has no job {number}. {remedy}')
        samples, job = logger.download(self._connection, jobs[number - 1], progress), jobs[number - 1].job
        if len(samples) < 2:
            raise InputError(f"job {number} has fewer than two records, which make no run. Choose another.")
        log = Log(
            [sample.time_s - samples[0].time_s for sample in samples],
            [sample.voltage_v for sample in samples],
            [sample.current_a for sample in samples],
            notes=(
                "The logger keeps no sign of the current: it was inferred from the program and the voltage.",
            ),
        )
        known = job if job and job.chemistry in CHEMISTRIES and job.cells and job.capacity_ah else None
        info = RunInfo(
            name=f"{self._record.name} logger" + (f", {job.program}" if job else ""),
            source="import",
            started_at=now_iso(),
            software=VERSION,
            label=label,
            chemistry=known.chemistry if known else None,
            cells=known.cells if known else None,
            capacity_ah=known.capacity_ah if known else None,
            emulated=self._bench.settings.emulated,
            instruments=(self._record,),
            origin=f"the logger of channel {self._connection.channel} of the {self._record.model}",
        )
        return store_log(log, info, out).folder

    def _write(self, wanted: Backup, progress: Progress) -> Restored:
        try:
            return backup.restore(self._connection, wanted, progress)
        except (LinkError, CalledOffError) as error:
            raise LinkError(
                f"{str(error).rstrip('.')}. Part of it may have been written: run the same command again."
            ) from None


@contextlib.contextmanager
def reach(bench: Bench, device: Device, trace: Path | None = None) -> Iterator[Alc]:
    """It holds the charger's port, so it is refused while a run uses any of its channels."""
    if not issubclass(device.family.driver, AlcChannel):
        raise InputError(f"{device} is a {device.family.name}, and only an alc has this. Name one.")
    with naming(device), contact(device, trace) as reached:
        assert isinstance(reached.driver, AlcChannel)
        yield Alc(bench, reached.driver.connection, reached.record)


def backup_text(mapping: Mapping[str, Any]) -> str:
    return "# What is left out of this file stays as it is in the charger.\n" + yaml_text(mapping)


def parse_backup(text: str, source: str) -> Backup:
    """Needs no charger, so a file can be checked first."""
    findings = Findings()
    # Ours first: it bounds the size and the depth, and knows the places.
    root = parse_yaml(text, source, findings)
    findings.raise_errors()
    try:
        return Backup.from_mapping(YAML(typ="safe", pure=True).load(io.StringIO(text)))
    except (YAMLError, ValueError, TypeError) as error:
        raise InputError(f"is not plain YAML: {error}", Place(source)) from None
    except BackupError as error:
        raise _placed(error, root) from None


def _placed(error: BackupError, root: Node) -> InputError:
    return InputError([Problem(_place(root, where), message) for where, message in error.problems])


def _place(node: Node, where: Where) -> Place:
    """Of the value, or of the nearest thing around it that is there."""
    for part in where:
        if isinstance(node, Items) and isinstance(part, int):
            node = node.items[part]
        elif isinstance(node, Table):
            node = node.get(str(part)) or node
    return node.place


def _typed(text: str) -> object:
    if text.lower() in ("true", "false", "none"):
        return {"true": True, "false": False, "none": None}[text.lower()]
    with contextlib.suppress(ValueError):
        return float(text)
    return text
