"""One output of an emulated SPD. What follows a command too closely is lost."""

import re
from dataclasses import replace

from devices.emulation.circuit import Circuit
from devices.roles import Options
from devices.scpi.codec import decode_flag
from devices.scpi.emulator import Request, ScpiEmulator
from devices.scpi.terminals import Terminals
from devices.siglent_spd import codec


class SiglentSpdEmulator(ScpiEmulator):
    BUSY_S = 0.08

    def __init__(self, circuit: Circuit, options: Options) -> None:
        name = str(options.get("model") or ("SPD1305X" if options.get("remote_sense") else "SPD3303X"))
        super().__init__(circuit, options, f"Siglent Technologies,{name},EMULATED,1.01.01.02.05,V3.0")
        self._model = model = codec.MODELS[name]
        self._index = codec.output_number(options) - 1
        self.terminals = terminals = Terminals(circuit, self, noise=0.0004)
        # The status word covers both outputs, and each emulator knows only its own circuit. So the one that
        # was last named answers, with what it has overheard of the other.
        self._last_named: str | None = None

        self.NUMBER_FORMAT = form = f".{model.digits}f"
        self.level("[:SOURce]:VOLTage", "voltage", 0.0, (0.0, model.max_voltage_v))
        self.level("[:SOURce]:CURRent", "current", model.max_current_a, (0.0, model.max_current_a))
        self.choice(":INSTrument", "selected", {"CH1": "CH1", "CH2": "CH2"})
        self.flag(":OUTPut", "output")
        self.flag(":TIMEr", "timer")
        self.default(lambda: self.flags.update({"other output": False}))
        if model.single:
            self.level(":OVP", "OVP", model.max_voltage_v, (0.0, model.max_voltage_v))
            self.level(":OCP", "OCP", model.max_current_a, (0.0, model.max_current_a))
            self.choice(":MODE:SET", "wires", {"2W": "2", "4W": "4"})
        else:
            self.choice(":OUTPut:TRACK", "coupling", {"0": "independent", "1": "series", "2": "parallel"})
        self.query(":MEASure:VOLTage", lambda _: format(terminals.supplied_v(), form))
        self.query(":MEASure:CURRent", lambda _: format(terminals.measured_a(), form))
        self.query(":MEASure:POWEr", lambda _: format(terminals.supplied_v() * terminals.measured_a(), form))
        self.query(":SYSTem:STATus", lambda _: hex(self._status()))
        self.query(
            ":SYSTem:ERRor", lambda request: self.next_error(request).replace(',"', " ").strip('"').title()
        )

    @property
    def output_on(self) -> bool:
        return self.flags["output"]

    def handle(self, request: Request) -> str | None:
        own, header = f"CH{self._index + 1}", request.header
        if header.startswith(("*", ":SYST", ":INST")) or header.endswith(":TRACK"):
            answer = super().handle(request)
            is_status = ":STAT" in header and self._last_named is not None
            return answer if (self._last_named == own if is_status else self.leads) else None
        channel = self.words["selected"]
        if re.match(r":CH\d:", header):
            channel, request = header[1:4], replace(request, header=header[4:])
        elif request.arguments and re.fullmatch(r"CH\d", request.arguments[0]):
            channel, request = request.arguments[0], replace(request, arguments=request.arguments[1:])
        self._last_named = channel
        if channel == own:
            return super().handle(request)
        if header in (":OUTP", ":OUTPUT") and channel != "CH3" and not request.is_query:
            self.flags["other output"] = decode_flag(request.argument)
        return None

    def act(self) -> None:
        terminals = self.terminals
        if self.output_on:
            terminals.supply(self.levels["voltage"], self.levels["current"])
            if self._model.single and (
                terminals.voltage_v > self.levels["OVP"] or terminals.current_a > self.levels["OCP"]
            ):
                self.flags["output"] = False
        if not self.output_on:
            terminals.off()

    def _status(self) -> int:
        status = (
            self.terminals.limits_current << codec.CC_BIT
            | self.output_on << codec.ON_BIT
            | self.flags["timer"] << codec.TIMER_BIT
        ) << self._index
        if self._model.single:
            return status | (self.words["wires"] == "4") << codec.SENSE_BIT
        other = self.flags["other output"] << codec.ON_BIT + 1 - self._index
        return status | other | codec.COUPLINGS.index(self.words["coupling"]) << codec.COUPLING_BIT
