"""Drives a Hanmatek HM305P, HM310P or HM310T."""

from dataclasses import replace

from devices.errors import RefusedError
from devices.hanmatek import codec
from devices.hanmatek.codec import Register
from devices.link import Timing
from devices.modbus.supply import ModbusSupply
from devices.modbus.supply_map import Model, Status
from devices.options import known_model
from devices.roles import Identity, Options
from devices.spec import Spec


def spec(options: Options) -> Spec:
    return _spec_of(
        codec.scaled_model(known_model(options, codec.MAX_CURRENTS_A) or "HM310P", codec.USUAL_DECIMALS)
    )


def _spec_of(model: Model) -> Spec:
    return replace(
        model.spec((0.005, 5), (0.005, 5)),
        reading_period_s=0.5,
        settle_s=1.0,
        power_up_advice="In the supply's settings, have the output start off at power-up.",
    )


class Hanmatek(ModbusSupply):
    # Its exchanges are known to fail now and then.
    TIMING = Timing(timeout_s=0.3, pause_s=0.01, attempts=4)

    def identify(self) -> Identity:
        model_id, name = self.client.read_one(Register.MODEL), known_model(self.options, codec.MAX_CURRENTS_A)
        if model_id != codec.HM310_ID and name != "HM305P":
            raise RefusedError(
                f"the supply gives model id {model_id}, where an HM310 gives {codec.HM310_ID}. For an "
                "HM305P, put `model: HM305P` in the bench file; otherwise check `driver` and `port` there."
            )
        self.model = codec.scaled_model(name or "HM310P", self.client.read_one(Register.DECIMALS))
        self.map = codec.register_map(self.model)
        return Identity(self.model.name, _spec_of(self.model))

    def poll(self) -> Status:
        # Three reads, as nothing is known of the registers between them. The output's state comes after the
        # measurement, so that the zero of a supply that has just tripped is never given as the battery's.
        registers = self.client.read(Register.VOLTAGE_SETPOINT, 2) | self.client.read(Register.VOLTAGE, 2)
        return codec.decode_status(registers | self.client.read(Register.OUTPUT, 2), self.model)
