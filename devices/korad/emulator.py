"""An emulated KA3005P: it loses what comes too soon, and adds a stray byte to the current setpoint."""

import re
from math import inf

from devices.emulation.circuit import Circuit
from devices.emulation.emulator import Emulator, Reply
from devices.korad import codec
from devices.roles import Options
from devices.scpi.terminals import Terminals

# A silence this long ends a message.
_GAP_S = 0.03
_REPLY_DELAY_S = 0.005
_SLOW_BUSY_S = 0.45
_WHOLE = re.compile(r"[A-Z*1]+\?|(OUT|OVP|OCP|BEEP)[01]|VSET1:\d\d\.\d\d|ISET1:\d\.\d\d\d")
_SETPOINT = re.compile(r"([VI])SET1:(\d+\.?\d*)\s*")


class KoradEmulator(Emulator):
    def __init__(self, circuit: Circuit, options: Options) -> None:
        super().__init__(circuit, options)
        name = str(options.get("model") or "KA3005P")
        self._model = codec.MODELS[name]
        self._is_slow = name == "PS3005D"
        if self._model.maker == "TENMA":
            self._nameplate = f"TENMA {name} V2.1"
        else:
            self._nameplate = f"{self._model.maker}{name}{'V1.3' if self._is_slow else 'V2.0'}"
        self.terminals = Terminals(circuit, self, noise=0.0005)
        self.levels = {"V": 5.0, "I": 1.0}
        self.flags = {"OUT": False, "OVP": False, "OCP": False}
        self._message = ""
        self._heard_at = self._busy_until = -inf
        self._was_identified = False

    @property
    def output_on(self) -> bool:
        return self.flags["OUT"]

    def power_cycle(self) -> None:
        self.flags["OUT"] = self._was_identified = False
        self._message = ""
        self._act()

    def advance(self, now: float) -> list[Reply]:
        if self._message and now - self._heard_at >= _GAP_S:
            # Only the silence tells that a setpoint of fewer than five characters is whole.
            message, self._message = self._message, ""
            self._obey(message)
        self._act()
        return []

    def receive(self, data: bytes, now: float) -> list[Reply]:
        if now < self._busy_until:
            return []
        self._message = (self._message + data.decode("latin-1"))[-64:]
        self._heard_at = now
        if not (whole := _WHOLE.match(self._message)):
            return []
        message, self._message = whole[0], ""
        lingers = self._is_slow and (message == "STATUS?" or not message.endswith("?"))
        self._busy_until = now + (_SLOW_BUSY_S if lingers else _GAP_S)
        self._obey(message)
        self._act()
        answer = self._answer(message)
        return [Reply(_REPLY_DELAY_S, answer.encode("latin-1"))] if answer else []

    def _obey(self, message: str) -> None:
        if setpoint := _SETPOINT.fullmatch(message):
            highest = self._model.max_voltage_v + 1 if setpoint[1] == "V" else self._model.max_current_a + 0.1
            if float(setpoint[2]) <= highest:
                self.levels[setpoint[1]] = float(setpoint[2])
        elif message[:3] in self.flags and message[3:] in ("0", "1"):
            self.flags[message[:3]] = message[3] == "1"

    def _answer(self, message: str) -> str | None:
        match message:
            case "*IDN?":
                self._was_identified = True
                return self._nameplate
            case "VSET1?":
                return f"{self.levels['V']:05.2f}"
            case "ISET1?":
                # What its name left behind in the reply buffer.
                return f"{self.levels['I']:.3f}" + self._nameplate[5] * self._was_identified
            case "VOUT1?":
                return f"{self.terminals.supplied_v():05.2f}"
            case "IOUT1?":
                return f"{self.terminals.measured_a():.3f}"
            case "STATUS?":
                status = codec.CV_MASK * (not self.terminals.limits_current) | codec.ON_MASK * self.output_on
                return chr(status | self.flags["OCP"] << 5 | self.flags["OVP"] << 7)
        return None

    def _act(self) -> None:
        terminals = self.terminals
        if self.output_on:
            terminals.supply(self.levels["V"], self.levels["I"])
            if (self.flags["OCP"] and terminals.limits_current) or (
                self.flags["OVP"] and terminals.voltage_v > self.levels["V"]
            ):
                self.flags["OUT"] = False
        if not self.output_on:
            terminals.off()
