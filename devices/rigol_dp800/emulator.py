"""One output of an emulated DP800. It takes commands that name an output, and those for the selected one."""

import re
from dataclasses import replace

from devices.emulation.circuit import Circuit
from devices.rigol_dp800 import codec
from devices.roles import Options
from devices.scpi.codec import decode_flag, on_off
from devices.scpi.emulator import Request, ScpiEmulator, header_form
from devices.scpi.terminals import Terminals

_TRACKING = ":OUTPut:TRACk"


class RigolDp800Emulator(ScpiEmulator):
    FLAG_WORDS = ("OFF", "ON")
    REPLY_DELAY_S = 0.02

    def __init__(self, circuit: Circuit, options: Options) -> None:
        name = str(options.get("model") or ("DP821A" if options.get("remote_sense") else "DP832"))
        super().__init__(circuit, options, f"RIGOL TECHNOLOGIES,{name},EMULATED,00.01.16")
        self._number = codec.output_number(options)
        spec = codec.spec({**options, "model": name})
        self.terminals = terminals = Terminals(circuit, self, noise=0.0003)

        self.choice(":INSTrument:NSELect", "selected", {number: number for number in "123"})
        self.choice(":INSTrument[:SELect]", "selected", {f"CH{number}": number for number in "123"})
        self.choice(":SYSTem:POWEron", "power-on", {"DEFault": "DEFAULT", "LAST": "LAST"})
        self.flag(":OUTPut[:STATe]", "output")
        self.flag(":OUTPut:SENSe", "sense")
        self.flag(":TIMEr[:STATe]", "timer")
        self.flag(":DELAY[:STATe]", "delayer")
        self.default(lambda: self.flags.update({f"CH{number} tracks": False for number in "123"}))
        self.command(_TRACKING, self._set_tracking)
        self.query(_TRACKING, lambda request: on_off(self.flags.get(f"{request.argument} tracks", False)))
        self._quantity("VOLTage", "OVP", 0.0, spec.max_voltage_v)
        self._quantity("CURRent", "OCP", spec.max_current_a, spec.max_current_a)
        self.query(":OUTPut:(MODE|CVCC)", lambda _: "CC" if terminals.limits_current else "CV")
        self.query(":MEASure[:VOLTage][:DC]", lambda _: f"{terminals.supplied_v():.4f}")
        self.query(":MEASure:CURRent[:DC]", lambda _: f"{terminals.measured_a():.4f}")
        self.query(":MEASure:POWEr[:DC]", lambda _: self._measurements().rpartition(",")[2])
        self.query(":MEASure:ALL[:DC]", lambda _: self._measurements())
        self.command(":SYSTem:(LOCal|REMote)")
        self.query(":SYSTem:ERRor", self.next_error)
        self.query("*OPC", lambda _: "1")

    @property
    def output_on(self) -> bool:
        return self.flags["output"]

    def handle(self, request: Request) -> str | None:
        header = request.header
        if header.startswith(("*", ":SYST", ":INST")) or header_form(_TRACKING).fullmatch(header):
            answer = super().handle(request)
            return answer if self.leads else None
        number = self.words["selected"]
        if suffix := re.match(r":SOUR(?:CE)?(\d)", header):
            number, request = suffix[1], replace(request, header=header[suffix.end() :])
        elif request.arguments and re.fullmatch(r"CH\d", request.arguments[0]):
            number, request = request.arguments[0][2], replace(request, arguments=request.arguments[1:])
        return super().handle(request) if number == str(self._number) else None

    def act(self) -> None:
        if self.output_on:
            self.terminals.supply(self.levels["VOLTage"], self.levels["CURRent"])
            for key, value in (("OVP", self.terminals.voltage_v), ("OCP", self.terminals.current_a)):
                self.flags[f"{key} tripped"] |= self.flags[key] and value > self.levels[key]
        if self.flags["OVP tripped"] or self.flags["OCP tripped"]:
            self.flags["output"] = False
        if not self.output_on:
            self.terminals.off()

    def _quantity(self, notation: str, guard: str, default: float, rating: float) -> None:
        source, tripped = f"[:SOURce]:{notation}", f"{guard} tripped"
        self.level(f"{source}[:LEVel][:IMMediate][:AMPLitude]", notation, default, (0.0, rating * 1.05))
        highest = rating * codec.GUARD_REACH
        self.level(f"(:OUTPut:{guard}:VALue|{source}:PROTection[:LEVel])", guard, highest, (0.0, highest))
        self.flag(f"(:OUTPut:{guard}[:STATe]|{source}:PROTection:STATe)", guard)
        self.default(lambda: self.flags.update({tripped: False}))
        self.query(
            f"(:OUTPut:{guard}:(QUES|ALAR)|{source}:PROTection:TRIPped)",
            lambda _: "YES" if self.flags[tripped] else "NO",
        )
        self.command(f":OUTPut:{guard}:CLEAR", lambda _: self.flags.update({tripped: False}))
        # This one also switches the output back on.
        self.command(
            f"{source}:PROTection:CLEar", lambda _: self.flags.update({tripped: False, "output": True})
        )

    def _set_tracking(self, request: Request) -> None:
        channel, state = ("", "", *request.arguments)[-2:]
        self.flags[f"{channel} tracks"] = decode_flag(state)

    def _measurements(self) -> str:
        voltage_v, current_a = self.terminals.supplied_v(), self.terminals.measured_a()
        return f"{voltage_v:.4f},{current_a:.4f},{voltage_v * current_a:.3f}"
