"""A KP184 or KP182 of either dialect, as slow as the real one."""

from math import floor

from devices.emulation.circuit import Circuit
from devices.kp184 import codec, ratings
from devices.kp184.codec import BatteryTest, Register, Status
from devices.modbus import rtu
from devices.modbus.emulator import RtuEmulator
from devices.models.source import OFF, Drive
from devices.roles import Options
from devices.spec import LoadMode

_REFRESH_S = 0.25
# A new setting starts at the first refresh after this, and is there by the next: 0.36 to 0.69 s in all.
_REACTION_S, _REACTION_SPREAD_S = 0.15, 0.04
_JUST_BEFORE_S = 1e-4
_LEAST_VOLTAGE_V = 0.8
_FALSE_CURRENT_A = 0.012
_NOISE = 0.0004
_MODE_REVERTS_AFTER_S = 0.06
# Nobody has recorded the real one.
_KP182_MODEL_NUMBER = 1820

_AT_POWER_UP: dict[int, int] = {
    Register.INPUT: 0,
    Register.OVER_TEMPERATURE: 0,
    Register.BATTERY_TEST: 0,
    Register.DYNAMIC_TEST: 0,
}
_FROM_THE_FACTORY: dict[int, int] = _AT_POWER_UP | {
    Register.KEY_SOUND: 1,
    Register.KEYS_FREE: 1,
    Register.REMOTE_SENSE: 0,
    Register.MODE: codec.MODES.index("cc"),
    Register.VOLTAGE_SETPOINT: 3500,
    Register.CURRENT_SETPOINT: 1000,
    Register.RESISTANCE_SETPOINT: 100,
    Register.POWER_SETPOINT: 300,
    Register.THRESHOLD: 0,
    Register.SLEW_UP: 2000,
    Register.SLEW_DOWN: 2000,
    Register.END_VOLTAGE: 0,
    Register.HALF_CURRENT: 0,
    Register.END_SIGNAL: 0,
}
_READ_ONLY = (Register.MODEL, Register.OVER_TEMPERATURE, Register.HALF_CURRENT)


class Kp184Emulator(RtuEmulator):
    reply_delay_s = 0.007

    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        self._is_old = options.get("dialect") == "old"
        self.crc_order = codec.CRC_ORDERS["old" if self._is_old else "new"]
        self.write_reply_length = 9 if self._is_old else 8
        self._rated = ratings.spec(options)
        model_number = codec.KP184_MODEL_NUMBER if self._rated.model == "KP184" else _KP182_MODEL_NUMBER
        self.stored = _FROM_THE_FACTORY | {Register.MODEL: model_number}
        # Registers that this firmware does not have. It is silent to them.
        self.absent: set[int] = set()
        self._last_data = bytes(4)
        self._drive = OFF
        self._halved = False
        self._mode_reverts: tuple[float, int] | None = None
        # Refreshes are numbered from time zero.
        self._refresh = self._midway_refresh = self._voltage_refresh = -1
        self._voltage_v = self._current_a = 0.0
        self._charge_mas = self._energy_mws = 0.0
        self._look(circuit.now)
        circuit.watch(self, self._look, _REFRESH_S)

    @property
    def output_on(self) -> bool:
        return bool(self.stored[Register.INPUT])

    @property
    def mode(self) -> LoadMode:
        return codec.MODES[self.stored[Register.MODE]]

    def power_cycle(self) -> None:
        self.stored |= _AT_POWER_UP
        self._apply()

    def overheat(self) -> None:
        self.stored[Register.OVER_TEMPERATURE] = 1
        self.store(Register.INPUT, 0)

    def request_length(self, head: bytes) -> int:
        return 13 if head[1] == rtu.WRITE_ONE else 8

    def answer(self, request: bytes) -> bytes | None:
        self._look(self.circuit.now)
        function, register = request[1], int.from_bytes(request[2:4])
        if register in self.absent or (register == Register.LONG_STATUS and self._is_old):
            return None
        if function == rtu.WRITE_ONE and register in self.stored:
            if register not in _READ_ONLY:
                self.store(register, int.from_bytes(request[7:11]))
            return codec.write_reply(request, self.write_reply_length, self.crc_order)
        if function != rtu.READ:
            return None
        if register in codec.STATUS_SHAPES:
            count, _ = codec.STATUS_SHAPES[register]
            data = codec.encode_status(self._status(is_long=register == Register.LONG_STATUS))
        elif (value := self._value_of(register)) is None:
            return None
        else:
            count = 4
            data = self._last_data[:2] + value.to_bytes(2) if register in codec.NARROW else value.to_bytes(4)
        self._last_data = data
        return rtu.seal(request[:2] + bytes([count]) + data, self.crc_order)

    def _value_of(self, register: int) -> int | None:
        if register == Register.VOLTAGE:
            return round(self._voltage_v * 1000)
        if register == Register.CURRENT:
            return round(self._shown_current_a() * 1000)
        return self.stored.get(register)

    def _shown_current_a(self) -> float:
        if not self.output_on and self.stored[Register.CURRENT_SETPOINT] < codec.FALSE_CURRENT_A * 1000:
            return _FALSE_CURRENT_A
        return self._current_a

    def _status(self, *, is_long: bool) -> Status:
        stored = self.stored
        test = BatteryTest(
            half_current=bool(stored[Register.HALF_CURRENT]),
            shows_energy=False,
            end_signal=stored[Register.END_SIGNAL] & 0xFF,
            end_voltage_v=stored[Register.END_VOLTAGE] / 1000,
            charge_mas=round(self._charge_mas) & 0xFFFFFFFF,
            energy_mws=round(self._energy_mws) & 0xFFFFFFFF,
        )
        return Status(
            input_on=self.output_on,
            mode=self.mode,
            remote_sense=bool(stored[Register.REMOTE_SENSE]),
            battery_mode=bool(stored[Register.BATTERY_TEST]),
            voltage_v=self._voltage_v,
            current_a=self._shown_current_a(),
            setpoint_counts=stored[codec.SETPOINTS[self.mode].register],
            slew_up_counts=stored[Register.SLEW_UP],
            slew_down_counts=stored[Register.SLEW_DOWN],
            battery_test=test if is_long else None,
        )

    def store(self, register: int, value: int) -> None:
        """As by a write, or at the panel. A mode is taken even with the input on."""
        if register == Register.MODE:
            value &= 3
            if self.stored[Register.BATTERY_TEST] and codec.MODES[value] not in codec.BATTERY_TEST_MODES:
                self._mode_reverts = (self.circuit.now + _MODE_REVERTS_AFTER_S, self.stored[Register.MODE])
        self.stored[register] = min(value, self._most(register))
        self._apply()

    def _most(self, register: int) -> int:
        for mode, setpoint in codec.SETPOINTS.items():
            if setpoint.register == register:
                return round(ratings.highest_setpoint(mode, self._rated) * setpoint.counts_per_unit)
        return 0xFFFF if register in codec.NARROW else round(self._rated.max_voltage_v * 1000)

    def _apply(self) -> None:
        if not self.output_on:
            # The current's reading ends with the current, as it began with it, so its integral has no bias.
            self._drive, self._current_a, self._halved = OFF, 0.0, False
            self.circuit.drive(self, OFF)
            return
        setpoint = codec.SETPOINTS[self.mode]
        value = self.stored[setpoint.register] / setpoint.counts_per_unit / (2 if self._halved else 1)
        drive = Drive(self.mode, value, max(_LEAST_VOLTAGE_V, self.stored[Register.THRESHOLD] / 1000))
        before, self._drive = self._drive, drive
        if drive == before:
            return
        now = self.circuit.now
        spread_s = min(
            max(self.circuit.noisy(0, _REACTION_SPREAD_S / 2), -_REACTION_SPREAD_S), _REACTION_SPREAD_S
        )
        self._midway_refresh = floor((now + _REACTION_S + spread_s) / _REFRESH_S) + 1
        midway_in_s = self._midway_refresh * _REFRESH_S - _JUST_BEFORE_S - now
        if self.mode in ("cc", "cp"):
            start = before.value if before.kind == self.mode else 0.0
            self.circuit.drive(self, drive._replace(value=start + 0.6 * (value - start)), midway_in_s)
        self.circuit.drive(self, drive, midway_in_s + _REFRESH_S)

    def _look(self, now: float) -> None:
        if self._mode_reverts and now >= self._mode_reverts[0]:
            self.stored[Register.MODE], self._mode_reverts = self._mode_reverts[1], None
            self._apply()
        refresh = floor(now / _REFRESH_S + 1e-6)
        if refresh == self._refresh:
            return
        self._refresh = refresh
        voltage_v, current_a = self.circuit.voltage_of(self), self.circuit.current_of(self)
        self._current_a = max(0.0, self.circuit.noisy(current_a, _NOISE)) if current_a else 0.0
        # Midway through a step, the voltage shown is still that from before it.
        if refresh != self._midway_refresh or refresh - self._voltage_refresh > 1:
            self._voltage_v, self._voltage_refresh = max(0.0, self.circuit.noisy(voltage_v, _NOISE)), refresh
        if self.output_on and self.stored[Register.BATTERY_TEST]:
            self._run_battery_test(voltage_v, current_a)

    def _run_battery_test(self, voltage_v: float, current_a: float) -> None:
        self._charge_mas += current_a * _REFRESH_S * 1000
        self._energy_mws += voltage_v * current_a * _REFRESH_S * 1000
        if voltage_v * 1000 > self.stored[Register.END_VOLTAGE]:
            return
        if self.stored[Register.HALF_CURRENT] and not self._halved:
            self._halved = True
            self._drive = self._drive._replace(value=self._drive.value / 2)
            self.circuit.drive(self, self._drive)
        else:
            self.store(Register.INPUT, 0)
