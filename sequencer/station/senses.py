"""Which instrument of a channel measures what, and the rig that they make together."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from devices.errors import RefusedError
from devices.roles import Charger, ChargerSetting
from devices.spec import Spec
from sequencer.station.bench import Bench, ChannelPlan, Device
from sequencer.workflow.problems import InputError
from sequencer.workflow.rig import EndVoltages, Rig, Unit

DRIVING_ROLES = ("supply", "load", "charger")


@dataclass(frozen=True)
class Senses:
    """Each value is a role."""

    voltage: str
    temperature: str | None
    # By the role that drives; under None, all that measure a current.
    current: Mapping[str | None, tuple[str, ...]]


def choose_senses(bench: Bench, channel: ChannelPlan, specs: Mapping[str, Spec]) -> Senses:
    """`specs` are by role."""

    def sees_battery(role: str) -> bool:
        behind_relay = role == "supply" and "relay" in specs
        return bool(specs[role].voltage_step_v and specs[role].reads_voltage_when_off and not behind_relay)

    order = [role for role in ("meter", "load", "charger", "supply", "cell_monitor") if role in specs]
    voltage = next(filter(sees_battery, order), None)
    if voltage is None:
        raise InputError(
            f'nothing on channel "{channel.name}" reads the battery\'s voltage while the outputs are off, so it could '
            "not be checked before switching on. Add a meter, a load or a cell monitor.",
            bench.place,
        )
    meters = tuple(role for role in order if role != "meter" and specs[role].current_step_a)
    current: dict[str | None, tuple[str, ...]] = {None: meters}
    for role in specs.keys() & DRIVING_ROLES:
        if role not in meters and "cell_monitor" not in meters:
            raise InputError(
                f"nothing measures the current of {channel.devices[role]}. Add a cell monitor.", bench.place
            )
        if not specs[role].programmable and "relay" not in specs:
            raise InputError(
                f"nothing can switch {channel.devices[role]} off. Add a relay; to monitor only, remove the supply.",
                bench.place,
            )
        current[role] = (role if role in meters else "cell_monitor",)
    probes = [role for role in ("cell_monitor", *order) if role in specs and specs[role].temperature_step_c]
    return Senses(voltage, probes[0] if probes else None, current)


def _preview(device: Device, job: Any) -> EndVoltages:
    driver = device.family.driver
    assert issubclass(driver, Charger)
    try:
        empty_v, full_v = driver.preview(device.options, ChargerSetting(**job._asdict()))
    except RefusedError as error:
        raise InputError(str(error)) from None
    return EndVoltages(round(empty_v * job.cells, 3), full_v and round(full_v * job.cells, 3))


def build_rig(
    bench: Bench,
    channel: ChannelPlan,
    use: Literal["check", "run", "simulate"],
    specs: Mapping[str, Spec] | None = None,
) -> Rig:
    """From the identified instruments' `specs`, or else from what the bench file tells."""
    specs = specs or {role: device.spec for role, device in channel.devices.items()}
    senses = choose_senses(bench, channel, specs)
    voltmeter = specs[senses.voltage]
    in_use = [roles[0] for role, roles in senses.current.items() if role] or senses.current[None]
    ammeter = max(
        (specs[role] for role in in_use), key=lambda spec: spec.current_step_a or 0, default=voltmeter
    )
    real_time = use != "simulate"

    def unit(role: str) -> Unit | None:
        if role not in specs:
            return None
        spec = specs[role]
        relay = specs.get("relay") if role == "supply" else None
        # Another instrument shows the change only with its own next reading.
        lag_s = max(specs[r].reading_period_s * (r != role) for r in (senses.voltage, *senses.current[role]))
        return Unit(
            role,
            channel.devices[role].name,
            spec.max_voltage_v,
            min(spec.max_current_a, relay.max_current_a)
            if relay and spec.programmable
            else spec.max_current_a,
            spec.max_power_w,
            spec.min_voltage_v,
            frozenset(spec.modes),
            spec.voltage_protection,
            spec.programmable,
            spec.programs,
            (max(spec.settle_s, relay.settle_s if relay else 0.0) + lag_s) * real_time,
            number if isinstance(number := channel.devices[role].options.get("channel"), int) else None,
            partial(_preview, channel.devices[role]) if role == "charger" else None,
        )

    monitor = specs.get("cell_monitor")
    return Rig(
        use=use,
        bench=str(bench.path),
        supply=unit("supply"),
        load=unit("load"),
        charger=unit("charger"),
        limits=channel.limits,
        reading_period_s=voltmeter.reading_period_s * real_time,
        # The channel notices a lost link first, and holds the run. This is the engine's own last resort.
        stale_after_s=voltmeter.stale_after_s + 1.0 if use == "run" else Rig.stale_after_s,
        voltage_step_v=voltmeter.voltage_step_v or Rig.voltage_step_v,
        current_step_a=ammeter.current_step_a or Rig.current_step_a,
        voltage_accuracy=(voltmeter.voltage_accuracy.relative, voltmeter.voltage_accuracy.absolute),
        current_accuracy=(ammeter.current_accuracy.relative, ammeter.current_accuracy.absolute),
        max_reading_v=voltmeter.max_voltage_v,
        max_reading_a=monitor.max_current_a if monitor and "cell_monitor" in in_use else Rig.max_reading_a,
        temperature_step_c=specs[senses.temperature].temperature_step_c if senses.temperature else None,
        cell_range_v=monitor.cell_range_v if monitor else None,
        can_balance=bool(monitor and monitor.can_balance),
    )
