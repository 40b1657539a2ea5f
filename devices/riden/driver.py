"""Drives a Riden RD60xx."""

from dataclasses import replace

from devices.errors import MismatchError, RefusedError
from devices.modbus.supply import ModbusSupply
from devices.modbus.supply_map import Model, Status, named_model
from devices.riden import codec
from devices.riden.codec import Register
from devices.roles import Identity, Options
from devices.spec import Spec

# The most of each that any model has.
_ANY_MODEL = Model("RD60xx", 60, 24, 1000, 10000)


def spec(options: Options) -> Spec:
    model = named_model(options, codec.MODELS) or _ANY_MODEL
    if options.get("low_range") and model.name not in (codec.TWO_RANGES, _ANY_MODEL.name):
        raise RefusedError(f"an {model.name} has one current range. Take `low_range` out of the bench file.")
    errors = ((0.0005, 4), (0.001, 6)) if model.name.endswith("P") else ((0.003, 3), (0.005, 5))
    return replace(
        codec.in_range(model, high=not options.get("low_range")).spec(*errors),
        temperature_step_c=None if options.get("probe") is False else 1.0,
        reads_voltage_when_off=True,
        power_up_advice='In the supply\'s settings, turn "Boot Output" off.',
    )


class Riden(ModbusSupply):
    def identify(self) -> Identity:
        # The id alone first: another family may not have the registers after it.
        model = codec.find_model(self.client.read_one(Register.MODEL))
        self.model = codec.in_range(model, high=not self.options.get("low_range"))
        self.confirm_model()
        self.map = codec.register_map(self.model)
        registers = self.client.read(Register.SERIAL_HIGH, Register.PROBE)
        if (probe := self.options.get("probe")) is None:
            probe = codec.decode_status(registers, model).reading.temperature_c is not None
        learned = {"model": model.name, "probe": probe}
        return Identity(
            model.name,
            spec({**self.options, **learned}),
            serial=f"{registers[Register.SERIAL_HIGH] << 16 | registers[Register.SERIAL_LOW]:08d}",
            firmware=f"{registers[Register.FIRMWARE] / 100:.2f}",
            learned=learned,
        )

    def poll(self) -> Status:
        registers = self.client.read(
            Register.VOLTAGE_SETPOINT, Register.PROBE - Register.VOLTAGE_SETPOINT + 1
        )
        status = codec.decode_status(registers, self.model)
        if self.options.get("probe") is False:
            status = replace(status, reading=replace(status.reading, temperature_c=None))
        if (found := codec.in_range(self.model, high=bool(registers[Register.HIGH_RANGE]))) != self.model:
            changed = f"current range is {found.max_current_a:g} A, not {self.model.max_current_a:g} A"
            status = replace(status, reading=replace(status.reading, changed=changed))
        return status

    def before_setting(self, output_on: bool) -> None:
        high = not self.options.get("low_range")
        if self.model.name != codec.TWO_RANGES or self.client.read_one(Register.HIGH_RANGE) == high:
            return
        if output_on:
            # The same counts would mean ten times the current.
            self.switch_off()
            raise MismatchError(
                "the RD6012P's current range was changed while it was on, so it is now off. "
                "Leave its panel alone, and try again."
            )
        self.put_choice(Register.HIGH_RANGE, high, "its current range")
