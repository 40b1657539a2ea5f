"""Sets and switches one instrument by hand.

That is a run of one step in the control process, so the limits, the record and the guardian are those of any run.
"""

import contextlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from sequencer.record.reader import Run
from sequencer.record.schema import Label
from sequencer.station.bench import Bench, ChannelPlan, Device, yaml_text
from sequencer.station.live.client import Client, address_file
from sequencer.station.live.host import join
from sequencer.station.live.launch import Request
from sequencer.station.live.locks import call_off
from sequencer.station.live.switch_off import Outcome, switch_off, target_of
from sequencer.station.panel.contact import begin_trace
from sequencer.station.panel.readout import from_run
from sequencer.station.senses import build_rig
from sequencer.steps.registry import step_types
from sequencer.workflow.document import fold
from sequencer.workflow.planning import make_plan
from sequencer.workflow.problems import InputError, Problem
from sequencer.workflow.recipe import Recipe

# Somebody who walks away must not leave it on for ever.
USUAL_TIMEOUT = "1 h"
_SOURCE = "by hand"
_WAIT_FOR_PORT_S = 12.0


@dataclass(frozen=True)
class Setpoints:
    """As typed, with units."""

    # Keys of a `charge` step for a supply or a charger, and of `discharge` for a load. With "program", of that step.
    values: Mapping[str, str]
    # As CHEMISTRY:CELLS:CAPACITY.
    battery: str | None = None
    limits: Mapping[str, str] = field(default_factory=dict)

    def over(self, base: "Setpoints") -> "Setpoints":
        def merged(old: Mapping[str, str], new: Mapping[str, str]) -> dict[str, str]:
            return {key: value for key, value in old.items() if fold(key) not in map(fold, new)} | dict(new)

        values, limits = merged(base.values, self.values), merged(base.limits, self.limits)
        return Setpoints(values, self.battery or base.battery, limits)


def request_for(
    bench: Bench,
    device: Device,
    setpoints: Setpoints,
    out: Path,
    *,
    channel: str | None = None,
    label: Label | None = None,
    trace: Path | None = None,
) -> Request:
    """Checked against the ratings and the limits, with nothing sent."""
    role, wiring = device.family.role, _channel_of(bench, device, channel)
    if role not in ("supply", "load", "charger"):
        hint = (
            "It is switched with the supply of its channel: name that."
            if role == "relay"
            else "Read it instead."
        )
        raise InputError(f"{device} cannot be switched on by itself. {hint}")
    keys = {fold(key) for key in setpoints.values}
    if "type" in keys:
        raise InputError('"type" follows from the instrument. Leave it out.')
    needed = "min_voltage" if role == "load" else "max_voltage"
    known = [*map(fold, setpoints.limits), *(fold(limit.key) for limit in wiring.limits)]
    if not setpoints.battery and fold(needed) not in known:
        raise InputError(
            f"nothing says what is safe for what is connected to {device}. Name the battery (--battery "
            f"nimh:6:6.5Ah), or give a {needed} limit: in the bench file, or as --limit {needed}=VOLTS."
        )
    kind = "discharge" if role == "load" else "program" if "program" in keys else "charge"
    timeout = {} if "timeout" in keys or kind == "program" else {"timeout": USUAL_TIMEOUT}
    workflow = {
        "name": f"{device.name} by hand",
        **({"limits": dict(setpoints.limits)} if setpoints.limits else {}),
        "steps": [{"type": kind, **setpoints.values, **timeout}],
    }
    recipe = Recipe(_SOURCE, yaml_text(workflow), battery=setpoints.battery)
    try:
        plan = make_plan(recipe, build_rig(bench, wiring, "run"), step_types())
    except InputError as error:
        errors = [problem for problem in error.problems if problem.severity == "error"]
        raise InputError([_without_made_up_place(problem) for problem in errors]) from None
    if plan.roles != {role}:
        raise InputError(f"on this channel, that would not use {device}. Give it a channel of its own.")
    if trace:
        begin_trace(trace, device)
    traces = {device.name: str(trace.resolve())} if trace else {}
    return Request(
        plan.recipe, wiring.name, str(out.resolve()), label or Label(), report=False, traces=traces
    )


def start(bench: Bench, request: Request) -> Path:
    """Switches on, and gives the run's folder. The run outlives the caller."""
    client, _ = join(bench, apart=True)
    with client:
        client.ask("prepare", request=asdict(request), bench_text=bench.text)
        return Path(client.ask("start", attended=False))


def change(bench: Bench, device: Device, values: Mapping[str, str]) -> str:
    """While it is on. The new values are checked as the first were."""
    held = from_run(bench, device)
    if held is None:
        raise InputError(f"{device} is not on. Switch it on with `sequencer devices on {device.name}`.")
    if held["name"] != f"{device.name} by hand":
        raise InputError(f"{device} belongs to the run {held['run']}. Change that with `sequencer set`.")
    with Client(address_file(bench.path)) as client:
        client.ask("set", run=held["run"], values=dict(values))
    return f"{device}: {', '.join(f'{key} = {value}' for key, value in values.items())}."


def turn_off(bench: Bench, device: Device) -> tuple[str | None, list[Outcome]]:
    """Stops the run that holds it, if one does, and gives that run's folder and what was confirmed off."""
    members = [device]
    if device.port is None or device.family.role == "relay":
        # A supply that is set by hand is off when its relay is open, which only a monitor's current can confirm.
        wired = [one for channel in _channels_with(bench, device) for one in channel.devices.values()]
        members += [one for one in wired if one.family.role in ("relay", "cell_monitor")]
        if not any(one.family.role == "relay" for one in members):
            raise InputError(f"{device} has no relay, so it MAY STILL BE ON. Switch it off at its panel.")
    targets = [target for one in {one.name: one for one in members}.values() if (target := target_of(one))]
    if not targets:
        raise InputError(f"{device} has no output that can be switched.")
    run = (from_run(bench, device) or {}).get("run")
    if run:
        with contextlib.suppress(InputError), Client(address_file(bench.path)) as client:
            client.ask("stop", run=run, reason=f"the operator switched {device} off.")
            last = [event for event in Run(run).events if event.kind in ("off_confirmed", "off_unconfirmed")]
            # A neighbour's run may keep the port, so the run's own confirmation comes first.
            if last and last[-1].kind == "off_confirmed":
                return run, [Outcome(target) for target in targets]
    for target in targets:
        call_off(target.port)
    return run, switch_off(targets, _WAIT_FOR_PORT_S)


def _channels_with(bench: Bench, device: Device) -> list[ChannelPlan]:
    return [one for one in bench.channels.values() if one.devices.get(device.family.role) is device]


def _channel_of(bench: Bench, device: Device, name: str | None) -> ChannelPlan:
    channels = _channels_with(bench, device)
    chosen = [one for one in channels if name in (None, one.name)]
    if not channels:
        raise InputError(f'{device} is on no channel. Add it to one under "channels".', device.place)
    if len(chosen) != 1:
        raise InputError(
            f"choose a --channel that {device} is on: {', '.join(one.name for one in channels)}."
        )
    return chosen[0]


def _without_made_up_place(problem: Problem) -> Problem:
    """The user never saw the workflow that these lines and columns are in."""
    return Problem(None, problem.message) if problem.place and problem.place.source == _SOURCE else problem
