"""Drives an HSPY supply."""

from dataclasses import replace

from devices.errors import RefusedError
from devices.hspy import codec
from devices.hspy.codec import Register
from devices.link import NoReplyError
from devices.modbus import rtu
from devices.modbus.supply import ModbusSupply
from devices.modbus.supply_map import Status
from devices.roles import Identity, Options
from devices.spec import Protection, Spec


def spec(options: Options) -> Spec:
    if options.get("first_register") not in (None, *codec.FIRST_REGISTERS):
        raise RefusedError("`first_register` is 0 or 4096. Correct it in the bench file, or leave it out.")
    protection: Protection = "cuts" if codec.register_map(options, 0).ovp else "none"
    return replace(
        codec.described_model(options).spec((0.005, 2), (0.005, 2)),
        reading_period_s=0.5,
        settle_s=1.0,
        voltage_protection=protection,
        current_protection=protection,
        power_up_advice=(
            'We turn "output on at power-up" off where the supply has that register. Small ones may not: '
            "check once that yours starts with its output off."
        ),
    )


class Hspy(ModbusSupply):
    # As in the vendor's example. Some units may take nothing else.
    WRITE_FUNCTION = rtu.WRITE_MANY

    _first = 0

    def identify(self) -> Identity:
        rated = spec(self.options)
        self.model = codec.described_model(self.options)
        given = self.options.get("first_register")
        *earlier, self._first = (given,) if isinstance(given, int) else codec.FIRST_REGISTERS
        for first in earlier:
            if self._read_if_present(first + Register.OUTPUT) is not None:
                self._first = first
        self.map = codec.register_map(self.options, self._first)
        found = self.client.read(self._first, Register.OUTPUT + 1)
        # With no id to go by, only this tells it from another Modbus instrument, or shows a wrong scale.
        too_high = any(
            found[setting.register] > setting.counts(setting.rating * 1.1)
            for setting in (self.map.voltage, self.map.current)
        )
        # One that was found before must be switched off however far its knobs have been turned since.
        if found[self.map.output] > 1 or (too_high and given is None):
            raise RefusedError(
                "the supply's registers do not fit the ratings and scales in the bench file, so nothing is "
                "written. Check them against its label and display, and check `driver` and `port`."
            )
        return Identity(rated.model, rated, learned={"first_register": self._first})

    def poll(self) -> Status:
        return codec.decode_status(
            self.client.read(self._first, Register.OUTPUT + 1), self._first, self.model
        )

    def prepare(self) -> None:
        super().prepare()
        on_at_power_up = self._read_if_present(self._first + Register.ON_AT_POWER_UP)
        if on_at_power_up is None:
            # Silence means "no such register" only from a supply that is still there.
            self.poll()
            return
        if on_at_power_up == 1:
            self.put_choice(self._first + Register.ON_AT_POWER_UP, 0, '"output on at power-up"')
        if self.client.read_one(self._first + Register.MODE) == codec.CONSTANT_POWER:
            self.put_choice(self._first + Register.MODE, 0, "its constant-power mode")

    def _read_if_present(self, register: int) -> int | None:
        try:
            return self.client.read_one(register, replace(self.TIMING, timeout_s=0.25, attempts=2))
        except (NoReplyError, rtu.RejectedError):
            return None
