"""Drives a Kunkin KP184 or KP182.

Its only cut-off is the end voltage of its battery test, which exists in CC and CW. In CV and CR the guard is
the threshold voltage, which throttles the current and leaves the input on.
"""

import math

from devices.errors import MismatchError, RefusedError
from devices.kp184 import codec, ratings
from devices.kp184.client import Kp184Client
from devices.kp184.codec import MODE_NAMES, Register, Status
from devices.link import Link
from devices.options import integer
from devices.roles import Identity, Load, LoadSetting, Options, Reading
from devices.spec import LoadMode

# Some firmware shows a new mode for a moment, then goes back.
_MODE_HOLDS_AFTER_S = 0.15
# The voltage springs back once the input is off, so a cut-off is known by how close it had come.
_NEAR_CUT_OFF = 1.2
_OVER_VOLTAGE_V = 152.0
_OVER_POWER_SHARE = 1.025
_OVERHEATED = "over-temperature protection"
_WRITE_ATTEMPTS = 2


class Kp184(Load):
    def __init__(self, link: Link, options: Options) -> None:
        super().__init__(link, options)
        self._client = Kp184Client(link, integer(options, "address", 1), str(options.get("dialect") or "new"))
        self._spec = ratings.spec(options)
        # False for old firmware that has no more than the input, the mode and the setpoints.
        self._has_extras = True
        self._written: dict[Register, int] = {}
        # While this holds, nothing has happened that could make `_written` wrong.
        self._undisturbed = False
        self._configured = False
        self._switched_on = False
        self._last_voltage_v = math.inf
        self._tripped: str | None = None

    def identify(self) -> Identity:
        if self.options.get("dialect"):
            self._client.status()
        else:
            self._client.find_dialect()
        dialect, cut_off = self._client.dialect, self.options.get("cut_off")
        model = self.options.get("model") or self._find_model()
        if cut_off is None:
            cut_off = dialect == "new" or self._client.read_if_present(Register.BATTERY_TEST) in (0, 1)
        self._has_extras = dialect == "new" or bool(cut_off)
        learned = {"dialect": dialect, "model": model, "cut_off": cut_off}
        self._spec = ratings.spec(learned)
        return Identity(self._spec.model, self._spec, firmware=f"{dialect} dialect", learned=learned)

    def _find_model(self) -> str:
        number = self._client.read_if_present(Register.MODEL)
        # The register is known from new firmware alone, and an unmodified KP182 cannot answer at all.
        if number == codec.KP184_MODEL_NUMBER or (number is None and self._client.dialect == "old"):
            return "KP184"
        raise RefusedError(
            f"the load gives {'no model number' if number is None else f'model number {number}'}, "
            f"where a KP184 gives {codec.KP184_MODEL_NUMBER}. "
            "Put `model: KP184` or `model: KP182` in the bench file, as on its label."
        )

    def read(self) -> Reading:
        status = self._client.status()
        if self._switched_on and not status.input_on:
            self._undisturbed = False
            self._tripped = self._why_off(status)
            self._switched_on = False
        if changed := self._what_changed(status):
            self._undisturbed = False
        self._last_voltage_v = status.voltage_v
        flags = (
            (status.mode, status.input_on and status.mode in ("cv", "cc")),
            ("remote_sense", status.remote_sense),
            ("over_temperature", self._tripped == _OVERHEATED),
            ("over_voltage", status.voltage_v > _OVER_VOLTAGE_V),
            ("over_power", status.voltage_v * status.current_a > self._spec.max_power_w * _OVER_POWER_SHARE),
        )
        is_false = not status.input_on and status.current_a <= codec.FALSE_CURRENT_A
        return Reading(
            voltage_v=status.voltage_v,
            current_a=0.0 if is_false else status.current_a,
            output_on=status.input_on,
            tripped=self._tripped,
            changed=changed,
            flags=frozenset([flag for flag, is_set in flags if is_set]),
        )

    def _why_off(self, status: Status) -> str | None:
        if self._has_extras and (self._client.read_if_present(Register.OVER_TEMPERATURE) or 0) & 1:
            return _OVERHEATED
        if status.voltage_v > _OVER_VOLTAGE_V:
            return "over-voltage protection"
        end_v = self._written.get(Register.END_VOLTAGE, 0) / 1000
        if (
            status.battery_mode
            and end_v
            and min(status.voltage_v, self._last_voltage_v) <= end_v * _NEAR_CUT_OFF
        ):
            return f"low-voltage cut-off at {end_v:g} V"
        return None

    def _what_changed(self, status: Status) -> str | None:
        written = self._written
        if (code := written.get(Register.MODE)) is not None:
            mode = codec.MODES[code]
            if status.mode != mode:
                return f"mode is {MODE_NAMES[status.mode]}, not {MODE_NAMES[mode]}"
            current_ma = written.get(Register.CURRENT_SETPOINT, status.setpoint_counts)
            if mode == "cc" and status.setpoint_counts != current_ma:
                return f"current is {status.setpoint_counts / 1000:g} A, not {current_ma / 1000:g} A"
        if written.get(Register.BATTERY_TEST, status.battery_mode) != status.battery_mode:
            return f"battery test is {'on, not off' if status.battery_mode else 'off, not on'}"
        return None

    def prepare(self) -> None:
        self._forget()
        wanted: dict[Register, int] = {}
        if self._has_extras:
            wanted = {Register.BATTERY_TEST: 0, Register.DYNAMIC_TEST: 0, Register.END_VOLTAGE: 0}
            wanted[Register.THRESHOLD] = 0
        elif self._client.status().battery_mode:
            raise MismatchError(
                "the load is in its battery test, whose end voltage could stop a discharge early. "
                "Leave that mode at its panel."
            )
        for register, value in (wanted | self._option_registers()).items():
            self._put(register, value)
        if self._has_extras and self._client.read(Register.HALF_CURRENT):
            # Not confirmed: some firmware ignores this, and it acts only at the end voltage, which is ours.
            self._client.write(Register.HALF_CURRENT, 0)

    def _option_registers(self) -> dict[Register, int]:
        wanted = {}
        if (remote_sense := self.options.get("remote_sense")) is not None:
            wanted[Register.REMOTE_SENSE] = int(bool(remote_sense))
        if isinstance(slew := self.options.get("slew"), int | float):
            counts = round(slew * codec.SLEW_COUNTS_PER_A_PER_MS)
            wanted |= {Register.SLEW_UP: counts, Register.SLEW_DOWN: counts}
        if isinstance(threshold_v := self.options.get("threshold"), int | float):
            wanted[Register.THRESHOLD] = round(threshold_v * 1000)
        if (signal := self.options.get("end_signal")) is not None:
            wanted[Register.END_SIGNAL] = codec.END_SIGNALS.index(str(signal))
        return wanted

    def configure(self, setting: LoadSetting) -> tuple[str, ...]:
        counts = ratings.setpoint_counts(setting, self._spec)
        guard_mv = 0
        if setting.guard_v is not None and self._spec.voltage_protection != "none":
            guard_mv = round(max(0.0, min(setting.guard_v, self._spec.max_voltage_v)) * 1000)
        cuts = guard_mv > 0 and setting.mode in codec.BATTERY_TEST_MODES

        self._configured = False
        mode_differs = False
        if not self._undisturbed or self._written.get(Register.MODE) != codec.MODES.index(setting.mode):
            self._forget()
            status = self._client.status()
            mode_differs = status.mode != setting.mode
            if mode_differs and status.input_on:
                # Some firmware takes the change while on, and jumps to that mode's stored setpoint.
                self.switch_off()
        if self._has_extras:
            if not cuts:
                self._put(Register.BATTERY_TEST, 0)
            self._put(Register.END_VOLTAGE, guard_mv if cuts else 0)
            least_mv = self._option_registers().get(Register.THRESHOLD, 0)
            self._put(Register.THRESHOLD, least_mv if cuts else max(least_mv, guard_mv))
        self._put(codec.SETPOINTS[setting.mode].register, counts)
        if mode_differs:
            self._change_mode(setting.mode)
        self._written[Register.MODE] = codec.MODES.index(setting.mode)
        if cuts:
            self._put(Register.BATTERY_TEST, 1)
        self._configured = True
        self._undisturbed = self._switched_on
        return ()

    def _change_mode(self, mode: LoadMode) -> None:
        for _ in range(_WRITE_ATTEMPTS):
            self._client.write(Register.MODE, codec.MODES.index(mode))
            self.link.wait(_MODE_HOLDS_AFTER_S)
            if (found := self._client.status().mode) == mode:
                return
        raise MismatchError(
            f"the load stays in {MODE_NAMES[found]} when set to {MODE_NAMES[mode]}. "
            "Leave any test mode or menu at its panel, and try again."
        )

    def switch_on(self) -> None:
        if not self._configured:
            raise RefusedError("the load has no confirmed setting, so it stays off. Set it first.")
        if changed := self._what_changed(self._client.status()):
            self._undisturbed = False
            raise MismatchError(
                f"the load stays off, because its {changed}. Leave its panel alone, and try again."
            )
        self._tripped = None
        status = self._switch(True)
        if not status.input_on:
            raise MismatchError(
                f"the load's input does not stay on ({self._why_off(status) or 'it gives no cause'}; "
                f"it reads {status.voltage_v:g} V). Look for an alarm on its panel, and check the leads."
            )
        self._switched_on = self._undisturbed = True
        self._last_voltage_v = status.voltage_v

    def switch_off(self) -> None:
        self._switched_on = self._undisturbed = False
        self._tripped = None
        self.link.hurry()
        if self._switch(False).input_on:
            raise MismatchError("the load's input is still on despite the command. Switch it off by hand.")

    def _switch(self, on: bool) -> Status:
        for _ in range(_WRITE_ATTEMPTS):
            self._client.write(Register.INPUT, on)
            if (status := self._client.status()).input_on == on:
                break
        return status

    def release(self) -> None:
        """Our cut-off would puzzle whoever next uses the panel."""
        self._forget()
        if self._has_extras:
            self._put(Register.BATTERY_TEST, 0)
            self._put(Register.THRESHOLD, self._option_registers().get(Register.THRESHOLD, 0))

    def _forget(self) -> None:
        self._written.clear()
        self._undisturbed = self._configured = False

    def _put(self, register: Register, value: int) -> None:
        if self._written.get(register) == value:
            return
        self._written.pop(register, None)
        # Nobody has recorded whether these two are narrow registers, so stale high bytes are allowed for.
        may_be_narrow = register in (Register.END_VOLTAGE, Register.THRESHOLD) and value <= 0xFFFF
        for _ in range(_WRITE_ATTEMPTS):
            self._client.write(register, value)
            found = self._client.read(register)
            if (found & 0xFFFF if may_be_narrow else found) == value:
                self._written[register] = value
                return
        remedy = "Leave any test mode or menu at its panel, and try again."
        if register in (Register.BATTERY_TEST, Register.END_VOLTAGE):
            remedy += " If its firmware cannot be given a cut-off, put `cut_off: false` in the bench file."
        name = register.name.lower().replace("_", " ")
        raise MismatchError(f"the load's {name} reads back as {found} after {value} was written. {remedy}")
