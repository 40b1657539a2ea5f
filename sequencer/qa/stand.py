"""The bench that a sitting works on: real, emulated or only modelled, and the way to its control process."""

import contextlib
import tempfile
from pathlib import Path
from typing import Any

import psutil

from devices.clock import RealClock
from devices.emulation.server import EmulationServer
from devices.errors import DeviceError
from devices.link import Link
from devices.roles import Instrument, Reading
from sequencer.qa.emulation import EmulatedBench
from sequencer.qa.procedure import Comparison, Judge, Launch, Procedure, Row, RunSpec
from sequencer.qa.procedure_reading import recipe_of
from sequencer.qa.record import Conditions
from sequencer.record.schema import InstrumentRecord
from sequencer.station.bench import Bench, ChannelPlan, load_bench, parse_bench, plain, yaml_text
from sequencer.station.emulated_bench import usual_bench
from sequencer.station.live.client import Client
from sequencer.station.live.host import join
from sequencer.station.live.locks import connect, take_port
from sequencer.steps.registry import step_types
from sequencer.workflow.battery import Battery, parse_battery
from sequencer.workflow.document import fold, parse_yaml
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import Findings, InputError, Place, suggest
from sequencer.workflow.recipe import locate
from sequencer.workflow.rig import Rig

_USUAL_BATTERY = "nimh:6:6.5Ah"


class Stand:
    """Making one checks the conditions and opens nothing. `close` it when done."""

    def __init__(self, procedure: Procedure, conditions: Conditions) -> None:
        self._procedure, self.conditions = procedure, conditions
        own = procedure.bench and locate(procedure.bench, "benches", beside=Path(procedure.source).parent)
        self.described = load_bench(named) if (named := conditions.bench or own) else usual_bench()
        self.channel = self.described.channel(conditions.channel)
        self.has_own_bench = bool(own)
        # Another process's emulators are out of reach, so rows that must touch them get our own.
        reaches_in = conditions.faults or any(
            row.needs_hands or row.needs_eyes or any(isinstance(one, Comparison) for one in row.criteria)
            for row in procedure.rows()
        )
        self.emulators: EmulatedBench | None = None
        if conditions.emulate or not conditions.bench or (self.described.settings.emulated and reaches_in):
            self.emulators = EmulatedBench(self.described, self.channel, self._battery(), conditions.faults)
        elif conditions.faults:
            raise InputError("only an emulator can be broken on purpose. Add --emulate.", Place("--fault"))
        meters = [name for name, device in self.described.devices.items() if device.family.role == "meter"]
        if conditions.meter and conditions.meter not in meters:
            cause = f'the bench has no meter "{conditions.meter}". {suggest(conditions.meter, meters)}'
            raise InputError(cause, Place("--meter"))
        self.meter_record: InstrumentRecord | None = None
        self._resources = contextlib.ExitStack()
        self._scratch: Path | None = None
        self._benches: dict[frozenset[str], Bench] = {}
        self._clients: dict[Path, Client] = {}
        self._meter: Instrument | None = None

    @property
    def is_real(self) -> bool:
        return self.emulators is None and not self.described.settings.emulated

    @property
    def takes_injection(self) -> bool:
        return self.conditions.allow_injection or (self._procedure.allow_injection and not self.is_real)

    def simulates(self, row: Row) -> bool:
        """With no bench, a row that only judges whole runs need not take their real time."""
        whole = all(
            isinstance(one, Judge) or (isinstance(one, Launch) and one.how in ("check", "run"))
            for one in row.actions
        )
        given = self.conditions.bench or self.conditions.emulate or self.conditions.faults
        return whole and not (given or row.during or row.needs_eyes)

    def wiring(self, spec: RunSpec) -> ChannelPlan:
        channel = self.channel
        gone = self._left_out(spec)
        return ChannelPlan(
            channel.name, {r: d for r, d in channel.devices.items() if d.name not in gone}, channel.limits
        )

    def bench(self, spec: RunSpec | None = None) -> Bench:
        """The bench file to run against."""
        gone = self._left_out(spec) if spec else frozenset()
        if gone not in self._benches:
            if gone:
                self._benches[gone] = self._written(_without(self.bench(), self.channel.name, gone), gone)
            elif self.emulators:
                server = self._resources.enter_context(EmulationServer())
                self._benches[gone] = self._written(self.emulators.serve(server), gone)
            else:
                self._benches[gone] = self.described
        return self._benches[gone]

    def client(self, bench: Bench) -> Client:
        if bench.path not in self._clients:
            self._clients[bench.path], _ = join(bench, apart=True)
        return self._clients[bench.path]

    def forget(self, bench: Bench) -> None:
        if client := self._clients.pop(bench.path, None):
            client.close()

    def kill_control(self, bench: Bench) -> None:
        client = self.client(bench)
        if len(client.ask("status")) > 1:
            raise InputError("other runs are live on this bench, and would be interrupted. Let them end.")
        with contextlib.suppress(psutil.Error):
            psutil.Process(client.about["pid"]).kill()
        self.forget(bench)

    def read_meter(self) -> Reading:
        device = self.bench().devices[str(self.conditions.meter)]
        try:
            if self._meter is None:
                with contextlib.ExitStack() as opening:
                    opening.callback(take_port(str(device.port)).release)
                    port = connect(device.port, device.family.line, device.baud)
                    opening.callback(port.close)
                    meter = device.family.driver(Link(port, RealClock()), device.options)
                    found = meter.identify()
                    self._resources.push(opening.pop_all())
                self._meter = meter
                self.meter_record = InstrumentRecord(
                    *(device.name, "reference", device.family.name, str(device.port), found.model),
                    *(found.serial, found.firmware, device.calibrated),
                )
            return self._meter.read()
        except DeviceError as error:
            raise InputError(f"{device}: {error}") from None

    def scratch(self) -> Path:
        if self._scratch is None:
            folder = tempfile.TemporaryDirectory(prefix="sequencer-qa-", ignore_cleanup_errors=True)
            self._scratch = Path(self._resources.enter_context(folder))
        return self._scratch

    def close(self) -> None:
        while self._clients:
            self._clients.popitem()[1].close()
        self._resources.close()

    def _left_out(self, spec: RunSpec) -> frozenset[str]:
        # The reference must not also be where our own readings come from.
        return frozenset(
            device.name
            for role, device in self.channel.devices.items()
            if role in spec.without or device.name == self.conditions.meter
        )

    def _written(self, text: str, gone: frozenset[str]) -> Bench:
        path = self.scratch() / f"{len(self._benches)}-{self.described.path.stem}{'-less' * bool(gone)}.yaml"
        path.write_text(text, encoding="utf-8")
        return parse_bench(text, path)

    def _battery(self) -> Battery:
        procedure = self._procedure
        for spec in (spec for row in procedure.rows() for spec in row.specs):
            with contextlib.suppress(InputError):
                if battery := make_plan(recipe_of(spec, procedure), Rig(), step_types()).setup.battery:
                    return battery
        return parse_battery(procedure.battery or _USUAL_BATTERY, Place("--battery"))


def _without(bench: Bench, channel: str, gone: frozenset[str]) -> str:
    """The text of a bench that has one channel of this one, less some devices."""
    written = plain(parse_yaml(bench.text, str(bench.path), Findings()))
    document: dict[str, Any] = {}
    kept = {device.name for device in bench.channel(channel).devices.values()} - gone
    for name, value in written.items():
        if fold(name) == "devices":
            value = {device: keys for device, keys in value.items() if device in kept}
        elif fold(name) == "channels":
            value = {channel: {r: d for r, d in value[channel].items() if fold(r) == "limits" or d in kept}}
        document[name] = value
    return yaml_text(document)
