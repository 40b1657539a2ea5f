"""What RDTech's two series share: the DPS modules and the Riden RD60xx have the same registers, elsewhere."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from devices.errors import RefusedError
from devices.modbus.supply_map import Model, Status, SupplyMap, supply_map
from devices.roles import Reading

_TRIPS = {0: None, 1: "over-voltage protection", 2: "over-current protection", 3: "over-power protection"}


@dataclass(frozen=True)
class Layout:
    """Where each of three runs of registers begins."""

    # Then the current's setpoint, the voltage and the current.
    voltage_setpoint: int
    # Then the protection that has acted, whether it limits the current, and the output.
    key_lock: int
    # Then OCP.
    ovp: int

    def register_map(self, model: Model) -> SupplyMap:
        return supply_map(
            model,
            output=self.key_lock + 3,
            setpoints=self.voltage_setpoint,
            guards=self.ovp,
            key_lock=self.key_lock,
        )

    def decode_status(self, registers: Mapping[int, int], model: Model) -> Status:
        set_v, set_a, voltage, current = (registers[self.voltage_setpoint + n] for n in range(4))
        _, protection, limits_current, output = (registers[self.key_lock + n] for n in range(4))
        reading = Reading(
            voltage_v=voltage / model.counts_per_volt if output else None,
            current_a=current / model.counts_per_amp,
            output_on=bool(output),
            tripped=_TRIPS.get(protection, f"protection number {protection}"),
            flags=frozenset({"cc" if limits_current else "cv"} if output else ()),
        )
        return Status(reading, set_v, set_a)


def unknown_model(model_id: int, known: Collection[str], hint: str = "") -> RefusedError:
    return RefusedError(
        f"the supply gives model id {model_id}, which is none of {', '.join(known)}. Its scales are "
        f"unknown, so nothing is written. Check `driver` and `port` in the bench file{hint}."
    )
